// cc-metric-store 1.5's snapshot, `<from>.bin`. Numbers are little-endian, and a name is its length
// as a u16 and then UTF-8. There is no checksum.
//
//   file    u32 magic, i64 from, i64 to, level
//   level   u32 count, metrics, u32 count, a name and a level for each child
//   metric  name, i64 frequency, i64 start, u32 count, f32 values
import { quote, RingtreeError } from '../base/errors.js';
import type { Work } from '../base/work.js';
import { formatPath } from '../paths/path.js';
import { ByteReader, Damage } from './byte-reader.js';
import type { Place } from './host-levels.js';
import type { Phases } from './phases.js';
import { timesFrom, type SeriesLoader } from './series-loader.js';

const MAGIC = 0xcc5b0001;
const HEADER_BYTES = 20;
const VALUE_BYTES = 4;
/** The original writes two levels beneath a host. */
const MAX_DEPTH = 8;
/** A metric whose times lie further than this outside of its file's interval is taken as damaged. */
const SLACK_SEC = 86_400;

/** Stores all up to the first damage to the structure, as nothing marks where a later level starts. */
export class BinaryCheckpoint {
  private readonly reader: ByteReader;
  private readonly fromSec: number;
  private readonly toSec: number;

  constructor(
    bytes: Buffer,
    private readonly loader: SeriesLoader,
    private readonly phases: Phases,
  ) {
    this.reader = new ByteReader(bytes);
    if (bytes.length < HEADER_BYTES || this.reader.uint32() !== MAGIC) {
      throw new RingtreeError('ERR_FILE', "it is not one of cc-metric-store's binary checkpoints");
    }
    const [fromSec, toSec] = [this.reader.int64(), this.reader.int64()];
    // An interval that is open or damaged says nothing about the metrics.
    [this.fromSec, this.toSec] = fromSec <= toSec ? [fromSec, toSec] : [0, Infinity];
  }

  *load(host: Place): Work {
    const { reader, loader } = this;
    try {
      yield* this.loadLevel(host, 0);
      if (reader.left > 0) throw new Damage('it goes on after its last level');
    } catch (error) {
      if (!(error instanceof Damage)) throw error;
      loader.complain(`it is damaged, and was read up to byte ${reader.at}`, error.message);
    }
  }

  private *loadLevel(place: Place, depth: number): Work {
    const { reader } = this;
    if (depth > MAX_DEPTH) throw new Damage('its levels are too deep');
    for (let left = reader.uint32(); left > 0; left--) yield* this.loadMetric(place);
    for (let left = reader.uint32(); left > 0; left--) {
      yield* this.loadLevel(place.child(reader.name(reader.uint16())), depth + 1);
      yield;
    }
  }

  private *loadMetric(place: Place): Work {
    const { reader, loader } = this;
    const address = place.addressOf(reader.name(reader.uint16()));
    const [stepSec, statedSec, count] = [reader.int64(), reader.int64(), reader.uint32()];
    const lastSec = statedSec + (count - 1) * stepSec;
    const fits =
      stepSec > 0 && statedSec >= this.fromSec - SLACK_SEC && lastSec <= this.toSec + SLACK_SEC;
    // Of a file that was cut off, the values before the cut are good.
    const length = Math.min(count, Math.floor(reader.left / VALUE_BYTES));
    const values = Array.from({ length }, () => reader.float());
    if (count > 0 && !fits) {
      loader.complain('a metric with damaged times was left out', quote(formatPath(address.path)));
    } else if (count > 0) {
      const alignedSec = this.phases.alignerOf(address, stepSec)(statedSec);
      // Any other start is the true time of a sample.
      const startSec = statedSec === this.fromSec ? alignedSec : statedSec;
      yield* loader.load({ address, timesSec: timesFrom(startSec, stepSec, length), values });
    }
    if (length < count) throw new Damage('it ends too early');
    yield;
  }
}
