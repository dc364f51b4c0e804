import { spawnSync } from 'node:child_process';
import { randomInt } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:net';
import { fileURLToPath } from 'node:url';
import { it } from 'vitest';

/** Where `.ci/run` installs DuckDB, which Debian does not have. */
const DUCKDB_FOLDER = fileURLToPath(new URL('../../.cache/conda/duckdb/bin', import.meta.url));

/** Debian keeps its daemons where only root's path looks. */
export const PATH = `${process.env.PATH}:/usr/sbin:${DUCKDB_FOLDER}`;

/** Where `scripts/unpack-unstable.sh` puts a file of a package of Debian unstable. */
export function unstableFile(name, file) {
  return fileURLToPath(new URL(`../../.cache/unstable/${name}/${file}`, import.meta.url));
}

/**
 * A test that needs one of Debian's programs. Without it, it is skipped, or fails under CI.
 * Only slow tests may need one, so that `npm test` is complete on a machine with Node alone.
 */
export function itWithProgram(program, name, test, timeoutMs?) {
  it(name, timeoutMs ? { timeout: timeoutMs } : {}, (context) => {
    if (context.task.file.projectName !== 'slow') {
      throw new Error(`this test needs ${program}, so it belongs in test/e2e/`);
    }
    const isMissing =
      spawnSync('sh', ['-c', 'command -v "$0"', program], { env: { PATH } }).status !== 0;
    if (isMissing && process.env.CI === 'true') throw new Error(`${program} is not installed`);
    context.skip(isMissing, `${program} is not installed`);
    return test();
  });
}

/** The system takes ports for outgoing connections from above these, at any moment. */
const PORTS = { first: 10_000, count: 20_000 };
let lastPort = randomInt(PORTS.count);

/** A loopback port that nothing listens on, and that this process has not been given before. */
export async function freePort() {
  for (;;) {
    const port = PORTS.first + (++lastPort % PORTS.count);
    const server = createServer().listen(port, '127.0.0.1');
    if (!(await once(server, 'listening').catch(() => false))) continue;
    await once(server.close(), 'close');
    return port;
  }
}
