/** A site's streams and subjects. The manual lists them, for those who restrict their NATS users. */
export class Names {
  /** The stream that is the site's log, and its one subject. */
  readonly stream: string;
  readonly log: string;
  readonly bucket: string;
  /** What all of its subjects start with, those of JetStream's own interface aside. */
  readonly prefix: string;

  constructor(readonly site: string) {
    this.prefix = `_RINGTREE.${site}`;
    this.stream = `RINGTREE_${site}`;
    this.log = `${this.prefix}.log`;
    this.bucket = `RINGTREE_${site}`;
  }

  callsTo(instance: string): string {
    return `${this.prefix}.call.${instance}`;
  }
}
