// Packs Snappy's block format, as greedily as the senders of remote write do.

const MIN_COPY = 4;
const MAX_COPY = 64;
const MAX_LITERAL = 60;
const MAX_DISTANCE = 0xffff;
const HASH_BITS = 14;

export function varint(value: number): number[] {
  const bytes: number[] = [];
  for (; value > 0x7f; value = Math.floor(value / 0x80)) bytes.push((value % 0x80) | 0x80);
  return [...bytes, value];
}

export function packSnappy(input: Buffer): Buffer {
  const output = Buffer.allocUnsafe(2 * input.length + 8);
  const header = varint(input.length);
  output.set(header);
  let length = header.length;
  let packedEnd = 0;
  const addLiterals = (end: number): void => {
    while (packedEnd < end) {
      const count = Math.min(end - packedEnd, MAX_LITERAL);
      output[length++] = (count - 1) << 2;
      for (let left = count; left > 0; left--) output[length++] = input[packedEnd++]!;
    }
  };

  const lastSeen = new Int32Array(2 ** HASH_BITS).fill(-MAX_DISTANCE - 1);
  for (let at = 0; at + MIN_COPY <= input.length;) {
    const hash = Math.imul(input.readInt32LE(at), 0x1e35_a7bd) >>> (32 - HASH_BITS);
    const distance = at - lastSeen[hash]!;
    lastSeen[hash] = at;
    const most = distance > MAX_DISTANCE ? 0 : Math.min(MAX_COPY, input.length - at);
    let count = 0;
    while (count < most && input[at + count] === input[at + count - distance]) count++;
    if (count < MIN_COPY) {
      at++;
      continue;
    }
    addLiterals(at);
    output[length] = ((count - 1) << 2) | 2;
    length = output.writeUInt16LE(distance, length + 1);
    packedEnd = at += count;
  }
  addLiterals(input.length);
  return Buffer.from(output.subarray(0, length));
}
