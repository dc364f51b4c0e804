const { port1: nowhere } = new MessageChannel();
nowhere.close();

/**
 * Frees a buffer now, if it has its memory to itself, and leaves it empty.
 *
 * Left to the garbage collector, request bodies pile up and are freed by the thousand. The
 * allocator then returns their pages to the system, and faulting those in again took a quarter of
 * a write's time. Node 20 has no `ArrayBuffer.transfer`; sending to a closed port does the same.
 */
export function release(bytes: Buffer): void {
  const { buffer } = bytes;
  if (bytes.length > Buffer.poolSize && bytes.length === buffer.byteLength) {
    nowhere.postMessage(null, [buffer as ArrayBuffer]);
  }
}
