// Line protocol by regular expressions, for comparison with the byte parser. It takes one line,
// which has line feeds only within strings.

const name = (delimiters) =>
  String.raw`(?:[^${delimiters}\0-\x1f\x7f]|(?<=\\)[${delimiters}])+(?<!\\(?=[${delimiters}]))`;
const MEASUREMENT = name(', ');
const NAME = name(', =');
const FLOAT = String.raw`-?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?`;
const BOOLEAN = 'true|True|TRUE|false|False|FALSE|[tTfF]';
const VALUE = String.raw`(?:-?\d+i|\d+u|${FLOAT}|${BOOLEAN}|"(?:[^"\\]|\\[^])*")`;
const FIELD = `${NAME}=${VALUE}`;
const LINE = new RegExp(
  String.raw`^ *(${MEASUREMENT})((?:,${NAME}=${NAME})*) +(${FIELD}(?:,${FIELD})*)(?: +(-?\d+))?[ \t\r]*$`,
);

const unescape = (text) => text.replace(/\\([, =])/g, '$1');

const NANOSECONDS = {
  ns: 1n,
  us: 1000n,
  ms: 10n ** 6n,
  s: 10n ** 9n,
  m: 6n * 10n ** 10n,
  h: 36n * 10n ** 11n,
};

/** Returns a point, `'blank'` or `'bad'`. */
export function parsePlainly(line, precision?) {
  const text = line.replace(/^\ufeff/, '');
  if (/^[ \t]*(#|[ \t\r]*$)/.test(text)) return 'blank';
  const [, measurement, tagText, fieldText, time] = LINE.exec(text) ?? [];
  if (measurement === undefined) return 'bad';

  const pairs = (text, value) => [
    ...text.matchAll(new RegExp(`,(${NAME})=(${value})(?=,|$)`, 'gy')),
  ];
  const tags = pairs(tagText, NAME).map(([, key, value]) => [unescape(key), unescape(value)]);
  const fields = pairs(`,${fieldText}`, VALUE).map(([, key, value]) => ({
    key: unescape(key),
    ...valueOf(value),
  }));
  const isBadTime = time !== undefined && BigInt.asIntN(64, BigInt(time)) !== BigInt(time);
  if (new Map(tags).size < tags.length || fields.some(({ type }) => !type) || isBadTime)
    return 'bad';
  return {
    measurement: measurement.replace(/\\([, ])/g, '$1'),
    tags: new Map(tags),
    fields,
    timeSec: time && secondsOf(BigInt(time), precision),
  };
}

function valueOf(text) {
  if (text.startsWith('"')) return { type: 'string', value: NaN };
  if (/^[tf]/i.test(text)) return { type: 'bool', value: Number(/^t/i.test(text)) };
  if (!/[iu]$/.test(text))
    return Number.isFinite(Number(text)) ? { type: 'float', value: Number(text) } : {};
  const digits = text.slice(0, -1);
  const [type, low, high] = text.endsWith('i')
    ? ['int', -(2n ** 63n), 2n ** 63n]
    : ['uint', 0n, 2n ** 64n];
  return BigInt(digits) >= low && BigInt(digits) < high ? { type, value: Number(digits) } : {};
}

function secondsOf(time, precision) {
  const digits = String(time < 0n ? -time : time).length;
  const unit = precision ?? (digits <= 11 ? 's' : digits <= 14 ? 'ms' : digits <= 17 ? 'us' : 'ns');
  return Number(time * NANOSECONDS[unit]) / 1e9;
}
