import os from 'node:os';

/** The machine's memory, or the container's if that is less. */
export function machineMemory(): number {
  return Math.min(os.totalmem(), process.constrainedMemory() || Infinity);
}
