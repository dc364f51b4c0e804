/** First in, first out. An array's own `shift` moves all of a long one each time. */
export class Queue<T> {
  private incoming: T[] = [];
  /** The oldest last. */
  private outgoing: T[] = [];

  get length(): number {
    return this.incoming.length + this.outgoing.length;
  }

  get first(): T | undefined {
    return this.outgoing.at(-1) ?? this.incoming[0];
  }

  push(item: T): void {
    this.incoming.push(item);
  }

  shift(): T | undefined {
    if (this.outgoing.length === 0) [this.outgoing, this.incoming] = [this.incoming.reverse(), []];
    return this.outgoing.pop();
  }
}
