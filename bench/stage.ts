import { mkdtempSync, rmSync } from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import type { Server } from './servers.js';

/** A suite's folder and servers, which go when it ends. */
export class Stage {
  readonly folder = mkdtempSync(path.join(os.tmpdir(), 'ringtree-bench-'));
  private readonly servers: Server[] = [];

  /** Resolves once the server answers. */
  async add(starting: Promise<Server>): Promise<Server> {
    const server = await starting;
    this.servers.push(server);
    await server.process.waitFor(
      async () => (await server.client.ask(server.readyPath)).status === 200,
    );
    return server;
  }

  async stopServers(): Promise<void> {
    const servers = this.servers.splice(0);
    for (const { client } of servers) client.close();
    await Promise.all(servers.map((server) => server.process.stop()));
  }

  async clear(): Promise<void> {
    await this.stopServers();
    rmSync(this.folder, { recursive: true });
  }
}
