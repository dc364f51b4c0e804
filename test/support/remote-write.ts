// A sender of remote write 1.0, as plain as it can be.

export const STALE = Symbol('stale marker');

export function varint(number) {
  const bytes = [];
  let rest = BigInt.asUintN(64, BigInt(number));
  for (; rest > 0x7fn; rest >>= 7n) bytes.push(Number(rest & 0x7fn) | 0x80);
  return Buffer.from([...bytes, Number(rest)]);
}

/** A field whose content has its length in front. */
export function delimited(fieldNumber, ...parts) {
  const content = Buffer.concat(parts.map((part) => Buffer.from(part)));
  return Buffer.concat([varint(fieldNumber * 8 + 2), varint(content.length), content]);
}

export const label = ([name, value]) => delimited(1, delimited(1, name), delimited(2, value));

/** As in Go, a field that is 0 is left out. */
export function sample([value, timeMs]) {
  const double = Buffer.from([0x09, 2, 0, 0, 0, 0, 0, 0xf0, 0x7f]);
  if (value !== STALE) double.writeDoubleLE(value, 1);
  const time = timeMs === 0 ? [] : [[0x10], varint(timeMs)];
  return delimited(2, ...(value === 0 ? [] : [double]), ...time);
}

/** Each sample is `[value, milliseconds]`. */
export const series = (labels, ...samples) =>
  delimited(1, ...Object.entries(labels).map(label), ...samples.map(sample));

/** Valid Snappy that saves nothing: one literal. */
export function pack(...fields) {
  const bytes = Buffer.concat(fields);
  if (bytes.length === 0) return varint(0);
  const head = Buffer.from([63 << 2, 0, 0, 0, 0]);
  head.writeUInt32LE(bytes.length - 1, 1);
  return Buffer.concat([varint(bytes.length), head, bytes]);
}

export const HEADERS = {
  'Content-Encoding': 'snappy',
  'Content-Type': 'application/x-protobuf',
  'X-Prometheus-Remote-Write-Version': '0.1.0',
};
