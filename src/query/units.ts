// Units as collectors write them, and the ids by which Grafana scales them.

/** Symbols differ by letter case, as `mW` and `MW` do. */
const SYMBOLS: Readonly<Record<string, string>> = {
  '%': 'percent',
  B: 'bytes',
  kB: 'deckbytes',
  KB: 'deckbytes',
  MB: 'decmbytes',
  GB: 'decgbytes',
  TB: 'dectbytes',
  KiB: 'kbytes',
  MiB: 'mbytes',
  GiB: 'gbytes',
  TiB: 'tbytes',
  'B/s': 'Bps',
  'kB/s': 'KBs',
  'KB/s': 'KBs',
  'MB/s': 'MBs',
  'GB/s': 'GBs',
  'TB/s': 'TBs',
  'KiB/s': 'KiBs',
  'MiB/s': 'MiBs',
  'GiB/s': 'GiBs',
  'bit/s': 'bps',
  'kbit/s': 'Kbits',
  'Mbit/s': 'Mbits',
  'Gbit/s': 'Gbits',
  'F/s': 'flops',
  'MF/s': 'mflops',
  'GF/s': 'gflops',
  'TF/s': 'tflops',
  mW: 'mwatt',
  W: 'watt',
  kW: 'kwatt',
  MW: 'megwatt',
  Wh: 'watth',
  kWh: 'kwatth',
  J: 'joule',
  mV: 'mvolt',
  V: 'volt',
  mA: 'mamp',
  A: 'amp',
  Hz: 'hertz',
  kHz: 'si:kHz',
  MHz: 'si:MHz',
  GHz: 'si:GHz',
  '°C': 'celsius',
  '°F': 'fahrenheit',
  Pa: 'pressurepa',
  hPa: 'pressurehpa',
  us: 'µs',
  min: 'm',
  // To Grafana, `m` is a minute. A sender may as well mean a metre.
  m: 'suffix:m',
};

/** Words come in any letter case, and in the plural too. */
const WORDS: Readonly<Record<string, string>> = {
  percent: 'percent',
  byte: 'bytes',
  kbyte: 'deckbytes',
  mbyte: 'decmbytes',
  gbyte: 'decgbytes',
  'byte/s': 'Bps',
  'kbyte/s': 'KBs',
  'mbyte/s': 'MBs',
  'gbyte/s': 'GBs',
  'packet/s': 'pps',
  'flop/s': 'flops',
  'mflop/s': 'mflops',
  'gflop/s': 'gflops',
  'tflop/s': 'tflops',
  watt: 'watt',
  joule: 'joule',
  volt: 'volt',
  degc: 'celsius',
  celsius: 'celsius',
  degf: 'fahrenheit',
  sec: 's',
  second: 's',
};

/** A unit that is not known here stays as it is. Grafana takes it as an id, or else as a suffix. */
export function toGrafanaUnit(unit: string): string {
  const symbol = unit.trim().replace(/\/sec$/i, '/s');
  if (Object.hasOwn(SYMBOLS, symbol)) return SYMBOLS[symbol]!;
  const word = symbol.toLowerCase().replace(/(?<=[a-z]{4})s(?=\/|$)/, '');
  // To Grafana, `kbytes` and its like are ids already, and count in steps of 1,024.
  if (/^[kmg]bytes$/.test(unit)) return unit;
  return Object.hasOwn(WORDS, word) ? WORDS[word]! : unit;
}
