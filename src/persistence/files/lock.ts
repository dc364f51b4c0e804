// A lock is a socket in the folder, on which its owner listens. The system closes it when the owner
// dies, however that happens, and a process id, which containers share, plays no part.
import { createHash, randomBytes } from 'node:crypto';
import { once } from 'node:events';
import fs from 'node:fs';
import net from 'node:net';
import os from 'node:os';
import path from 'node:path';

export const LOCK_NAME = /^lock-[\da-f]{8}$/;
/** A socket's address holds about a hundred bytes, and a longer one is cut in silence. */
const MAX_FOLDER_BYTES = 85;
const NO_SOCKETS_HERE = ['EPERM', 'ENOTSUP', 'EOPNOTSUPP', 'EINVAL'];

/** Resolves with the function that unlocks, or with nothing if another has the folder. */
export async function lockFolder(folder: string): Promise<(() => void) | undefined> {
  if (process.platform === 'win32') return lockByName('\\\\.\\pipe\\', folder);
  try {
    return await withShortPath(path.resolve(folder), lockBySocket);
  } catch (error) {
    const { code = '' } = error as NodeJS.ErrnoException;
    // On FAT, say. Linux's nameless sockets do as well, but not between containers.
    if (process.platform === 'linux' && NO_SOCKETS_HERE.includes(code)) {
      return lockByName('\0', folder);
    }
    throw error;
  }
}

/** Each listens first and looks for others afterwards, so two at once cannot both win. */
async function lockBySocket(near: string, folder: string): Promise<(() => void) | undefined> {
  const own = `lock-${randomBytes(4).toString('hex')}`;
  const server = await listenOn(path.join(near, own));
  const unlock = (): void => {
    server.close();
    try {
      fs.rmSync(path.join(folder, own), { force: true });
    } catch {
      // The folder may be gone. A socket that nobody listens on locks nothing.
    }
  };
  for (const name of fs.readdirSync(folder)) {
    if (name === own || !LOCK_NAME.test(name)) continue;
    if (await isAlive(path.join(near, name))) {
      unlock();
      return undefined;
    }
    fs.rmSync(path.join(folder, name), { force: true });
  }
  return unlock;
}

async function lockByName(prefix: string, folder: string): Promise<(() => void) | undefined> {
  const name = createHash('sha256').update(fs.realpathSync.native(folder)).digest('hex');
  try {
    const server = await listenOn(`${prefix}ringtree-${name}`);
    return () => void server.close();
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'EADDRINUSE') return undefined;
    throw error;
  }
}

async function listenOn(address: string): Promise<net.Server> {
  const server = net.createServer((socket) => socket.destroy()).unref();
  // Or a lock that root left behind could not be tried by another user.
  const writableAll = path.isAbsolute(address) && process.platform !== 'win32';
  await once(server.listen({ path: address, exclusive: true, writableAll }), 'listening');
  return server;
}

/** In doubt, it is. */
async function isAlive(address: string): Promise<boolean> {
  const socket = net.connect(address);
  try {
    await once(socket, 'connect');
    return true;
  } catch (error) {
    const { code = '' } = error as NodeJS.ErrnoException;
    return !['ECONNREFUSED', 'ENOENT', 'ENOTSOCK'].includes(code);
  } finally {
    socket.destroy();
  }
}

async function withShortPath<T>(
  folder: string,
  use: (near: string, folder: string) => Promise<T>,
): Promise<T> {
  if (Buffer.byteLength(folder) <= MAX_FOLDER_BYTES) return use(folder, folder);
  if (process.platform === 'linux') {
    const handle = fs.openSync(folder, 'r');
    return use(`/proc/self/fd/${handle}`, folder).finally(fs.closeSync.bind(fs, handle));
  }
  const link = path.join(os.tmpdir(), `ringtree-${randomBytes(4).toString('hex')}`);
  fs.symlinkSync(folder, link);
  return use(link, folder).finally(fs.unlinkSync.bind(fs, link));
}
