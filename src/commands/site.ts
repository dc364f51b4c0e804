// `site status` and `site remove`. They ask any running instance.
import { setTimeout } from 'node:timers/promises';
import { Option, type Command } from 'commander';
import { RingtreeError } from '../base/errors.js';
import type { InstanceOverview, SiteOverview } from '../site/overview.js';
import { formatHostPort } from '../system/binding.js';
import { configOf, configOption } from './options.js';
import { addServerOptions, askServer, type ServerFlags } from './server.js';
import { table } from './table.js';

const POLL_MS = 500;
/** A move that cannot go on is waited for this long, in case an instance is only restarting. */
const STUCK_MS = 10_000;

interface SiteFlags extends ServerFlags {
  readonly config?: string;
  readonly force?: boolean;
  readonly wait?: boolean;
}

export function addSiteCommands(program: Command): void {
  const site = program.command('site').description('look after several instances that act as one');
  addServerOptions(site.command('status'), 'read')
    .description('show the members, their lag and their moves')
    .addOption(configOption())
    .action(async (flags: SiteFlags, command: Command) => {
      console.log(describe(await askServer(serverOf(flags, command), '/api/site', 'instances')));
    });
  addServerOptions(site.command('remove'), 'admin')
    .description("move a member's share to the others, and take it out of the site")
    .argument('<name>', 'as "site status" shows it')
    .addOption(configOption())
    .addOption(
      new Option('--force', 'for a member that is gone for good: give up what only it has'),
    )
    .option('--no-wait', 'return at once, while the move goes on')
    .action((name: string, flags: SiteFlags, command: Command) =>
      remove(name.trim(), { ...flags, ...serverOf(flags, command) }),
    );
}

/** Without a URL, an instance's configuration says where it listens. */
function serverOf(flags: SiteFlags, command: Command): ServerFlags {
  if (!flags.config || command.getOptionValueSource('url') !== 'default') return flags;
  const { address, certificate } = configOf(flags);
  const host =
    !address.host || ['0.0.0.0', '::'].includes(address.host) ? 'localhost' : address.host;
  return {
    ...flags,
    url: `${certificate ? 'https' : 'http'}://${formatHostPort(host, address.port)}`,
  };
}

async function remove(name: string, flags: SiteFlags): Promise<void> {
  const body = { name, force: flags.force };
  let overview = await askServer<SiteOverview>(flags, '/api/site/remove', 'instances', body);
  let [shown, movedMs] = [NaN, performance.now()];
  for (let member; (member = overview.instances.find((one) => one.name === name));) {
    if (member.partitions !== shown) {
      console.log(`${name} has ${member.partitions} partitions to hand over`);
      [shown, movedMs] = [member.partitions, performance.now()];
    }
    if (!flags.wait) return;
    const down = overview.instances.filter(
      ({ isUp, incoming, name: own }) =>
        !isUp &&
        (own === name
          ? overview.unreachablePartitions > 0
          : incoming > 0 || member.partitions === 0),
    );
    if (down.length > 0 && performance.now() - movedMs > STUCK_MS) throw stuck(name, down);
    await setTimeout(POLL_MS);
    overview = await askServer(flags, '/api/site', 'instances');
  }
  console.log(`${name} has left the site, and can be stopped`);
}

function stuck(name: string, down: readonly InstanceOverview[]): RingtreeError {
  const names = down.map((one) => one.name);
  const remedy = names.includes(name)
    ? `; if ${name} is gone for good, --force gives up what only it has`
    : '';
  return new RingtreeError(
    'ERR_SITE',
    `the move waits for ${names.join(' and ')} to be up, and then goes on by itself${remedy}`,
  );
}

function describe({
  name,
  isSettled,
  replicas,
  unreachablePartitions,
  instances,
}: SiteOverview): string {
  const rows = instances.map((one) => [
    one.name,
    [one.isUp ? 'up' : 'down', one.isLeader && 'leader', one.isLeaving && 'leaving']
      .filter(Boolean)
      .join(', '),
    ...[one.partitions, one.incoming, one.outgoing, one.series, one.lag].map((count) =>
      String(count ?? '-'),
    ),
  ]);
  return [
    `The site ${name} is ${isSettled ? 'settled' : 'moving partitions'}, with replicas: ${replicas}`,
    table([['instance', 'state', 'partitions', 'incoming', 'outgoing', 'series', 'lag'], ...rows]),
    unreachablePartitions > 0 && `${unreachablePartitions} partitions have no holder that is up`,
  ]
    .filter(Boolean)
    .join('\n');
}
