/** Nanoseconds a step: the best of several runs of `loop(steps)`, the first of which warm it up. */
export async function nanosecondsPerStep(loop, steps = 500_000, runs = 8) {
  let best = Infinity;
  for (let run = 0; run < runs; run++) {
    const start = performance.now();
    await loop(steps);
    best = Math.min(best, performance.now() - start);
  }
  return (best * 1e6) / steps;
}

/** Bytes in use, on the heap and in array buffers, after full collections. */
export async function bytesInUse() {
  for (let i = 0; i < 3; i++) {
    globalThis.gc();
    await new Promise(setImmediate);
  }
  const { heapUsed, arrayBuffers } = process.memoryUsage();
  return heapUsed + arrayBuffers;
}

/** The same numbers from 0 to 1 in every process. */
export function seededRandom(seed = 1) {
  let state = seed;
  return () => {
    state = (state * 48271) % 2147483647;
    return state / 2147483647;
  };
}

/** Milliseconds with a median of 20 and a long tail: log-normal, with a sigma of 1. */
export function latencies(count, seed = 1) {
  const random = seededRandom(seed);
  const normal = () => Math.sqrt(-2 * Math.log(random())) * Math.cos(2 * Math.PI * random());
  return Float64Array.from({ length: count }, () => 20 * Math.exp(normal()));
}
