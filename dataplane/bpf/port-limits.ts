/** What one port may do in a label. All but `macs` are rates per second. */
export interface PortLimits {
  readonly broadcastsPerSecond: number;
  readonly unknownUnicastsPerSecond: number;
  readonly multicastsPerSecond: number;
  readonly newMacsPerSecond: number;
  readonly macs: number;
}

/** The programs use these for a label that the agent has not given any. */
export const DEFAULT_PORT_LIMITS = {
  pod: {
    broadcastsPerSecond: 2000,
    unknownUnicastsPerSecond: 2000,
    multicastsPerSecond: 1_000_000,
    newMacsPerSecond: 1000,
    macs: 4096,
  },
  lan: {
    broadcastsPerSecond: 20_000,
    unknownUnicastsPerSecond: 20_000,
    multicastsPerSecond: 1_000_000,
    newMacsPerSecond: 5000,
    macs: 16_384,
  },
} as const satisfies Record<string, PortLimits>;

/** The programs count a frame's cost in whole nanoseconds. */
export const HIGHEST_RATE = 100_000_000;
export const LEARNED_CAPACITY = 65_536;
