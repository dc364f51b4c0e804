/** A request, as far as a lane needs to know it. */
export interface Member {
  readonly bytes: number;
  /** Whether it waits for its client to send or to read, and so needs no processor. */
  readonly isWaitingForClient: boolean;
}

export interface Waiter {
  readonly bytes: number;
  /** Must add the bytes to the member and to the lane before it returns. */
  readonly grant: () => void;
}

/** Members grow only into this share. The rest is for what new members bring along. */
const GROWTH_SHARE = 3 / 4;

/**
 * A part of the budget, and the queue of the requests that wait for it.
 *
 * One member at a time, the leader, is not counted against the capacity. So a request that its own
 * limits allow can run however small the budget is, and members that each hold a part of the lane
 * and want more cannot wait for each other for ever.
 */
export class Lane<M extends Member> {
  /** In the order in which they joined. */
  readonly members = new Set<M>();
  readonly waiters = new Map<M, Waiter>();
  /** What all members hold, the leader included. */
  bytes = 0;
  private leader: M | undefined = undefined;

  constructor(
    private readonly capacityBytes: number,
    /** How many members may use the processor at once. */
    private readonly concurrency = Infinity,
  ) {}

  /** Whether a request that already holds these bytes may join. */
  canJoin(bytes: number): boolean {
    return this.members.size === 0 || this.countedBytes + bytes <= this.capacityBytes;
  }

  join(member: M): void {
    this.members.add(member);
    this.bytes += member.bytes;
  }

  /** `isStalled` says that the member leaves because its client has stalled. */
  leave(member: M, isStalled = false): void {
    this.members.delete(member);
    this.waiters.delete(member);
    this.bytes -= member.bytes;
    if (this.leader === member) this.leader = undefined;
    this.admit(isStalled);
  }

  /** Whether the member may go on at once with this many more bytes. It may become the leader for it. */
  allows(member: M, bytes: number): boolean {
    if (member === this.leader) return true;
    if (!this.hasSlot(member)) return false;
    if (this.fits(bytes)) return true;
    this.leader ??= member;
    return member === this.leader;
  }

  /** Whether memory, and not the processor, is what keeps some member waiting. */
  get isShortOfMemory(): boolean {
    return [...this.waiters].some(
      ([member, { bytes }]) => this.hasSlot(member) && !this.fits(bytes),
    );
  }

  /**
   * Lets waiters go on. The one that has waited longest is asked first, so that it becomes the
   * leader if there is none, and then the others from the smallest need up. After a stall the newest
   * is asked first, because those that came with the stalled client are likely to stall too.
   */
  admit(isAfterStall = false): void {
    if (this.waiters.size === 0) return;
    const waiters = [...this.waiters];
    const first = isAfterStall ? waiters.pop()! : waiters.shift()!;
    waiters.sort(([, a], [, b]) => a.bytes - b.bytes);
    for (const [member, { bytes, grant }] of [first, ...waiters]) {
      if (!this.allows(member, bytes)) continue;
      this.waiters.delete(member);
      grant();
    }
  }

  private get countedBytes(): number {
    return this.bytes - (this.leader?.bytes ?? 0);
  }

  private fits(bytes: number): boolean {
    return bytes === 0 || this.countedBytes + bytes <= this.capacityBytes * GROWTH_SHARE;
  }

  private hasSlot(member: M): boolean {
    if (this.members.size <= this.concurrency) return true;
    let running = 0;
    for (const older of this.members) {
      if (older === member) break;
      if (!older.isWaitingForClient && ++running === this.concurrency) return false;
    }
    return true;
  }
}
