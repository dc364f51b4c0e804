/** cc-metric-store's flags have one dash. Those for Go's debugging have no effect here. */
const FLAGS = new Map([
  ['config', '--config'],
  ['loglevel', '--log-level'],
  ['version', '--version'],
  ['gops', undefined],
  ['dev', undefined],
  ['logdate', undefined],
]);

/** Lets a unit file that starts cc-metric-store start Ringtree. */
export function translateGoFlags(args: readonly string[]): string[] {
  return args.flatMap((arg) => {
    const [, name = '', value = ''] = /^-(\w+)(=.*)?$/s.exec(arg) ?? [];
    if (!FLAGS.has(name)) return arg;
    const flag = FLAGS.get(name);
    if (flag === undefined) console.error(`ringtree: -${name} has no effect`);
    return flag === undefined ? [] : flag + value;
  });
}
