// What routes and commands know of a site.

export interface InstanceOverview {
  readonly name: string;
  readonly isUp: boolean;
  /** How many partitions it has whole. */
  readonly partitions: number;
  /** How many it is still to get, and to hand over. */
  readonly incoming: number;
  readonly outgoing: number;
  /** These two are null while it is down. The lag is in entries of the log. */
  readonly series: number | null;
  readonly lag: number | null;
  readonly isLeader: boolean;
  readonly isLeaving: boolean;
}

export interface SiteOverview {
  /** Whether every partition is at its owners, and nowhere else. */
  readonly isSettled: boolean;
  readonly name: string;
  /** The instance that has answered. */
  readonly instance: string;
  readonly replicas: number;
  /** How many partitions have no holder that is up. */
  readonly unreachablePartitions: number;
  readonly instances: readonly InstanceOverview[];
}

export interface SiteAdmin {
  describe(): Promise<SiteOverview>;
  /** Starts to move a member's share away. By force, it leaves at once, and what only it has is given up. */
  remove(instance: string, isForced: boolean): Promise<void>;
}
