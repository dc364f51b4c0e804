// Writes the same samples to Ringtree, to VictoriaMetrics and to Koa alone, in turns.
import { startDiscarder, startRingtree, startVictoriaMetrics, type Server } from '../servers.js';
import { Stage } from '../stage.js';
import { createRound, HOSTS, METRICS, STEP_SEC, stepsAgo } from '../workload.js';
import { CARBON, LINE_PROTOCOL, REMOTE_WRITE, type Protocol } from './protocols.js';
import { printTurns, takeTurn, type Turn } from './turns.js';

const ROUNDS = 7;
const STEPS_PER_ROUND = 15;
/** Each of these rounds starts two servers. */
const FIRST_SAMPLE_ROUNDS = 5;

interface Setup {
  readonly protocol: Protocol;
  /** Undeclared metrics get the default scheme, which has the disk tier. */
  readonly isDeclared: boolean;
}

const DECLARED: Setup = { protocol: LINE_PROTOCOL, isDeclared: true };
const UNDECLARED: Setup = { protocol: LINE_PROTOCOL, isDeclared: false };
const BY_CARBON: Setup = { protocol: CARBON, isDeclared: false };
const BY_REMOTE_WRITE: Setup = { protocol: REMOTE_WRITE, isDeclared: false };

export const WRITING_SUITES = {
  writing: (stage: Stage) => benchKnownSeries(stage, DECLARED, [false, true]),
  'writing-undeclared': (stage: Stage) => benchKnownSeries(stage, UNDECLARED, [false, true]),
  'writing-carbon': (stage: Stage) => benchKnownSeries(stage, BY_CARBON, [false]),
  'writing-remote': (stage: Stage) => benchKnownSeries(stage, BY_REMOTE_WRITE, [false]),
  async 'writing-new'() {
    for (const setup of [DECLARED, BY_CARBON, BY_REMOTE_WRITE]) await benchNewSeries(setup);
  },
};

async function benchKnownSeries(
  stage: Stage,
  setup: Setup,
  shufflings: readonly boolean[],
): Promise<void> {
  const { protocol } = setup;
  const servers = await startBoth(stage, setup);
  if (protocol !== CARBON) servers.push(await stage.add(startDiscarder()));
  let timeSec = stepsAgo(shufflings.length * (ROUNDS + 1) * STEPS_PER_ROUND);
  for (const shuffles of shufflings) {
    const turns: Turn[] = [];
    // A first round makes the series and warms the code up, and is not counted.
    for (let index = 0; index <= ROUNDS; index++, timeSec += STEPS_PER_ROUND * STEP_SEC) {
      const round = createRound(HOSTS, timeSec, STEPS_PER_ROUND, shuffles, protocol.format);
      for (const server of index % 2 === 0 ? servers : servers.toReversed()) {
        const turn = await takeTurn(server, protocol, round);
        if (index > 0) turns.push(turn);
      }
    }
    const order = shuffles ? 'a new random order each time' : "a collector's order";
    printTurns(`Writing 92,000 ${describe(setup)}, in ${order}`, turns);
  }
}

/** Both servers are new in each round, so the time includes that in which Node compiles the code. */
async function benchNewSeries(setup: Setup): Promise<void> {
  const { protocol } = setup;
  const turns: Turn[] = [];
  for (let index = 0; index < FIRST_SAMPLE_ROUNDS; index++) {
    const round = createRound(HOSTS, stepsAgo(1), 1, false, protocol.format);
    const stage = new Stage();
    try {
      const servers = await startBoth(stage, setup);
      for (const { process } of servers) await process.settle();
      for (const server of index % 2 === 0 ? servers : servers.toReversed()) {
        turns.push(await takeTurn(server, protocol, round));
      }
    } finally {
      await stage.clear();
    }
  }
  printTurns(`The first sample of 92,000 new ${describe(setup)}`, turns);
}

async function startBoth(stage: Stage, { protocol, isDeclared }: Setup): Promise<Server[]> {
  const options = { takesCarbon: protocol === CARBON };
  return [
    await stage.add(startRingtree(stage.folder, isDeclared ? { metrics: METRICS } : {}, options)),
    await stage.add(startVictoriaMetrics(stage.folder, options)),
  ];
}

function describe({ protocol, isDeclared }: Setup): string {
  return `${isDeclared ? 'declared' : 'undeclared'} series by ${protocol.name}`;
}
