import { spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { createServer } from 'node:net';
import { it } from 'vitest';

/** A test that needs one of Debian's programs. Without it, it is skipped, or fails under CI. */
export function itWithProgram(program, name, test) {
  it(name, (context) => {
    const isMissing = spawnSync('sh', ['-c', `command -v ${program}`]).status !== 0;
    if (isMissing && process.env.CI === 'true') throw new Error(`${program} is not installed`);
    context.skip(isMissing, `${program} is not installed`);
    return test();
  });
}

/** A loopback port that nothing listens on. */
export async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await once(server.close(), 'close');
  return port;
}
