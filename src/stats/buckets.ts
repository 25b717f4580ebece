/** Exact counts under fixed upper bounds, for back ends that need them. */
export type Buckets = {
  /** Ascending and inclusive; milliseconds for a timer. */
  readonly bounds: readonly number[];
  /** Not cumulative. The last one, which has no bound, counts the values above all bounds. */
  readonly counts: readonly number[];
};

export function bucketOf(bounds: readonly number[], value: number): number {
  let low = 0;
  let high = bounds.length;
  while (low < high) {
    const middle = (low + high) >> 1;
    if (value > (bounds[middle] as number)) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** Adds (`sign` 1) or subtracts (-1). Where the bounds differ, those that both have remain, so counts stay exact. */
export function combineBuckets(a: Buckets, b: Buckets, sign: number): Buckets {
  const bounds = a.bounds === b.bounds ? a.bounds : a.bounds.filter((bound) => b.bounds.includes(bound));
  const counts: number[] = Array(bounds.length + 1).fill(0);
  const add = (from: Buckets, factor: number): void =>
    from.counts.forEach((count, i) => {
      (counts[bucketOf(bounds, from.bounds[i] ?? Infinity)] as number) += factor * count;
    });
  add(a, 1);
  add(b, sign);
  return { bounds, counts };
}
