/** 13 hexadecimal digits, as VRackDB's ids have. */
export function uniqueId(): string {
  return Math.floor(Math.random() * 16 ** 13)
    .toString(16)
    .padStart(13, '0');
}
