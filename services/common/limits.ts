const MIB = 1024 * 1024;

/** What a service accepts. The limits on a problem itself are in shared/problem/syntax/limits.ts. */
export const serviceLimits = {
  /** A body that holds a problem, an update or vectors. Node's longest string is 512 MiB. */
  dataBytes: 500 * MIB,
  bodyBytes: 4 * MIB,
  /** Levels of lists and maps in a body. */
  nesting: 64,
  requestsPerSecond: 500,
  /** Answers to wrong credentials, for all callers together: a steady rate, those given at once, and those that wait. */
  refusalsPerSecond: 10,
  refusalBurst: 50,
  waitingRefusals: 256,
  /** Calls of peers that no orders explain yet. */
  waitingProofs: 4096,
  /** One WebSocket message between hosts. */
  batchBytes: 256 * MIB,
  /** Unsent bytes to one peer, past which batches are dropped. */
  backlogBytes: 8 * MIB,
  peers: 4096,
  unendedRuns: 1000,
  eventStreams: 256,
} as const;
