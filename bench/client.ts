import { once } from 'node:events';
import { Agent, request, type IncomingMessage } from 'node:http';

export interface Answer {
  readonly status: number;
  /** Until its last byte. */
  readonly durationMs: number;
  text(): string;
}

/** Asks one server on loopback, over connections that stay open. */
export class Client {
  readonly headers: Record<string, string>;
  private readonly agent = new Agent({ keepAlive: true });

  constructor(
    readonly port: number,
    token?: string,
  ) {
    this.headers = token === undefined ? {} : { Authorization: `Bearer ${token}` };
  }

  /** With a body, it is a POST. */
  async ask(path: string, body?: string | Buffer): Promise<Answer> {
    const { port, agent, headers } = this;
    const method = body === undefined ? 'GET' : 'POST';
    const startMs = performance.now();
    const asking = request({ host: '127.0.0.1', port, path, method, agent, headers }).end(body);
    const [response] = (await once(asking, 'response')) as [IncomingMessage];
    const chunks: Buffer[] = [];
    await once(
      response.on('data', (chunk: Buffer) => chunks.push(chunk)),
      'end',
    );
    const durationMs = performance.now() - startMs;
    return {
      status: response.statusCode!,
      durationMs,
      text: () => Buffer.concat(chunks).toString(),
    };
  }

  /** Throws unless the status is 200. */
  async json(path: string, body?: object): Promise<{ value: unknown; durationMs: number }> {
    const answer = await this.ask(path, body && JSON.stringify(body));
    if (answer.status !== 200) throw new Error(`${path}: ${answer.text()}`);
    return { value: JSON.parse(answer.text()), durationMs: answer.durationMs };
  }

  /** One of Ringtree's own metrics, summed over its labels. */
  async figure(name: string): Promise<number> {
    const text = (await this.ask('/metrics')).text();
    const readings = [...text.matchAll(new RegExp(`^ringtree_${name}(?:\\{.*\\})? (.*)`, 'gm'))];
    return readings.length > 0 ? readings.reduce((sum, [, value]) => sum + Number(value), 0) : NaN;
  }

  /** Ringtree's `/query`: the values of each series. */
  async query(
    target: string,
    fromSec: number,
    toSec: number,
  ): Promise<{ lines: number[][]; durationMs: number }> {
    const range = { from: fromSec * 1000, to: toSec * 1000 };
    const { value, durationMs } = await this.json('/query', {
      range,
      maxDataPoints: 1440,
      targets: [{ target }],
    });
    const lines = (value as { datapoints: number[][] }[]).map(({ datapoints }) =>
      datapoints.map(([y]) => y!),
    );
    return { lines, durationMs };
  }

  close(): void {
    this.agent.destroy();
  }
}
