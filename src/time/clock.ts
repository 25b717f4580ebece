/** The source of time for a registry. */
export interface Clock {
  /** Monotonic milliseconds since any fixed point: used for durations, rates and windows. */
  now(): number;
  /** Milliseconds since the epoch: used for timestamps only. */
  wallTime(): number;
}

// The global is an accessor in Node.js, and going through it adds a quarter to the cost of a read.
const monotonic = performance;

export const systemClock: Clock = {
  now: () => monotonic.now(),
  wallTime: () => Date.now(),
};
