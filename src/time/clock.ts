/** The source of time for a registry. */
export interface Clock {
  /** Monotonic milliseconds since any fixed point: used for durations, rates and windows. */
  now(): number;
  /** Milliseconds since the epoch: used for timestamps only. */
  wallTime(): number;
}

function monotonic(): () => number {
  const hrtime = globalThis.process?.hrtime;
  if (!hrtime) return () => performance.now();
  // In Node.js, `performance.now()` is this plus checks that add a sixth to its cost, and a module to load.
  const [startSeconds] = hrtime();
  return () => {
    const time = hrtime();
    return (time[0] - startSeconds) * 1e3 + time[1] * 1e-6;
  };
}

export const systemClock: Clock = { now: monotonic(), wallTime: () => Date.now() };
