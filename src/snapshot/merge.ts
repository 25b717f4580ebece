/** One series of several processes, as if a single process had recorded it all. */
import { sumRuns } from '../stats/bins.js';
import { type Buckets, bucketOf, combineBuckets } from '../stats/buckets.js';
import { type Distribution, EMPTY, join } from '../stats/distribution.js';
import type { Rates } from '../stats/rates.js';
import { addRates, histogramSnapshot } from './histogram-snapshot.js';
import type {
  Exemplar,
  GaugeAggregate,
  HistogramData,
  MetricSnapshot,
  SeriesIdentity,
  SeriesSnapshot,
} from './types.js';

/** What one process adds to a series. A field that is left out adds nothing. Every series' snapshot is one. */
export interface Contribution extends Partial<Rates>, Partial<HistogramData> {
  readonly count?: number | undefined;
  readonly value?: number | undefined;
  readonly error?: string | undefined;
}

const NO_RATES: Rates = { meanRate: 0, m1Rate: 0, m5Rate: 0, m15Rate: 0 };

function present<Key extends keyof Contribution>(
  parts: readonly Contribution[],
  key: Key,
): NonNullable<Contribution[Key]>[] {
  return parts.map((part) => part[key]).filter((value) => value !== undefined) as never;
}

function sum(values: readonly number[]): number {
  return values.reduce((total, value) => total + value, 0);
}

/** The bins are added up once, however many distributions there are. */
function mergeDistributions(all: readonly Distribution[]): Distribution {
  const joined = all.reduce(join, EMPTY);
  return all.includes(joined) || !joined.count ? joined : { ...joined, runs: sumRuns(joined.runs) };
}

function addBuckets(a: Buckets, b: Buckets): Buckets {
  const same = a.bounds.length === b.bounds.length && a.bounds.every((bound, i) => bound === b.bounds[i]);
  if (!same) return combineBuckets(a, b, 1);
  return { bounds: a.bounds, counts: a.counts.map((count, i) => count + (b.counts[i] as number)) };
}

/** The values of all `parts`, of which at least one has buckets. */
export function mergeValues(parts: readonly Contribution[]): HistogramData {
  const buckets = present(parts, 'buckets').reduce(addBuckets);
  const latest: Exemplar[] = [];
  for (const one of present(parts, 'exemplars').flat()) {
    const bucket = bucketOf(buckets.bounds, one.value);
    if (one.timestamp >= (latest[bucket]?.timestamp ?? -Infinity)) latest[bucket] = one;
  }
  const lifetime = mergeDistributions(present(parts, 'lifetime'));
  const windows = present(parts, 'window');
  const holdsAll = sum(windows.map(({ count }) => count)) === lifetime.count;
  return {
    window: holdsAll ? lifetime : mergeDistributions(windows),
    lifetime,
    buckets,
    exemplars: latest.filter(Boolean),
  };
}

function mergeGauge(
  rule: GaugeAggregate,
  parts: readonly Contribution[],
): { value: number | undefined; error?: string } {
  const values = present(parts, 'value');
  const [error] = present(parts, 'error');
  if (!values.length) return error === undefined ? { value: undefined } : { value: undefined, error };
  const value =
    rule === 'min' || rule === 'max' ? Math[rule](...values) : sum(values) / (rule === 'mean' ? values.length : 1);
  return { value: Number.isFinite(value) ? value : undefined };
}

/**
 * Distributions are merged bin by bin, counts and rates add, and a gauge follows its rule.
 * Given `seconds`, the mean rate is the whole count over that time, and not the sum of the parts' own.
 */
export function mergeSeries(
  metric: MetricSnapshot,
  { labels, startTime }: SeriesIdentity,
  parts: readonly Contribution[],
  seconds?: number,
): SeriesSnapshot {
  if (metric.type === 'gauge') return Object.freeze({ labels, startTime, ...mergeGauge(metric.aggregate, parts) });
  const count = sum(present(parts, 'count'));
  if (metric.type === 'counter') return Object.freeze({ labels, startTime, count });
  if (metric.type === 'histogram') return histogramSnapshot({ labels, startTime }, mergeValues(parts));
  let rates = (parts.filter((part) => part.meanRate !== undefined) as Rates[]).reduce(addRates, NO_RATES);
  if (seconds !== undefined && seconds > 0) rates = { ...rates, meanRate: count / seconds };
  if (metric.type === 'meter') return Object.freeze({ labels, startTime, count, ...rates });
  return histogramSnapshot({ labels, startTime }, mergeValues(parts), rates);
}
