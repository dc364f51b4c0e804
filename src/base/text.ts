const KEPT_AT_END = 100;

/** Takes the middle out of a text that is too long, as Grafana needs a name's last word back. */
export function shorten(text: string, maxLength: number): string {
  if (text.length <= maxLength) return text;
  return `${text.slice(0, maxLength - KEPT_AT_END - 1)}…${text.slice(-KEPT_AT_END)}`;
}
