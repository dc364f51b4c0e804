import { Stage } from '../stage.js';
import { benchReading } from './reading.js';
import { benchSize } from './size.js';
import { benchSealing, benchSeriesMemory } from './writing.js';

/** Each can also be run by its own name. */
export const DISK_PARTS = {
  'disk-size': benchSize,
  'disk-memory': benchSeriesMemory,
  'disk-writing': benchSealing,
  'disk-reading': benchReading,
};

export async function benchDisk(): Promise<void> {
  for (const part of Object.values(DISK_PARTS)) {
    const stage = new Stage();
    await part(stage).finally(() => stage.clear());
  }
}
