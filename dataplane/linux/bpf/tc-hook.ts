export type Direction = 'ingress' | 'egress';

/** A way to run one program of ours on each side of an interface, beside other people's. */
export interface TcHook {
  /** Replaces an earlier program atomically. The attachment outlives this process. */
  attach(ifindex: number, direction: Direction, programFd: number): void;
  /** Asks the kernel whether this very program is in our place. */
  runs(ifindex: number, direction: Direction, programFd: number): boolean;
  /** Does nothing if the program or the interface is not there. */
  detach(ifindex: number, direction: Direction): void;
}
