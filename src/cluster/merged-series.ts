import { histogramSnapshot } from '../snapshot/histogram-snapshot.js';
import { type Contribution, mergeSeries, mergeValues } from '../snapshot/merge.js';
import type { Labels, MetricSnapshot, SeriesIdentity, SeriesSnapshot, TimerSnapshot } from '../snapshot/types.js';
import { type Distribution, merge } from '../stats/distribution.js';
import type { ReportedSeries } from './decode.js';
import { isTotal } from './merge-rules.js';

/** For a source that is not a registry, and does not tell. */
const DEFAULT_WINDOW = 60_000;

/** A worker, or the parent's own registry. */
export interface Contributor {
  /** The value of the `worker` label. */
  readonly name: string | undefined;
  /** `'stale'`: missed the latest collection. `'silent'`: has not begun to share, or has stopped. */
  state: 'fresh' | 'stale' | 'silent';
}

export interface Share {
  readonly series: ReportedSeries;
  /** When it was reported, by the parent's monotonic clock. */
  readonly at: number;
}

/** One series across workers: the latest share of each that has it, and one sum of all the shares that have ended. */
export class MergedSeries implements SeriesIdentity {
  readonly labels: Labels;
  /** That of the first share, for good: readers of deltas take a new one for a reset. */
  readonly startTime: number;
  readonly shares = new Map<Contributor, Share>();
  #retired: Contribution | undefined;
  /** The highest count, or sum of values, that has been read. */
  #highest = 0;
  /** The windows of ended shares, by when they leave. Times are rounded up to half a window, so there are three at most. */
  #recent: Map<number, Distribution> | undefined;

  constructor(labels: Labels, startTime: number) {
    this.labels = Object.freeze(labels);
    this.startTime = startTime;
  }

  /** Adds an ended share to the totals. */
  retire({ window = DEFAULT_WINDOW }: MetricSnapshot, { series, at }: Share, now: number): void {
    const count = (this.#retired?.count ?? 0) + (series.count ?? 0);
    if (!series.window) {
      this.#retired = { count };
      return;
    }
    const { lifetime, buckets, exemplars } = mergeValues([this.#retired ?? {}, totalsOf(series)]);
    this.#retired = { count, lifetime, buckets, exemplars };
    const until = window === Infinity ? window : (Math.ceil(at / (window / 2)) + 2) * (window / 2);
    this.#recent ??= new Map();
    const earlier = this.#recent.get(until);
    this.#recent.set(until, earlier ? merge(earlier, series.window) : series.window);
    this.#forget(now);
  }

  read(metric: MetricSnapshot, now: number, wallTime: number): SeriesSnapshot {
    const { window = DEFAULT_WINDOW } = metric;
    const parts: Contribution[] = [];
    for (const [{ state }, { series, at }] of this.shares) {
      if (state === 'fresh') parts.push(series);
      else if (state === 'stale' || isTotal(metric)) {
        parts.push(totalsOf(series));
        if (series.window && now < at + window) parts.push({ window: series.window });
      }
    }
    this.#forget(now);
    for (const recent of this.#recent?.values() ?? []) parts.push({ window: recent });
    // A counter may turn out to be a level only after a worker has gone.
    if (this.#retired && isTotal(metric)) parts.push(this.#retired);
    const allRated = parts.every((part) => part.meanRate !== undefined);
    const series = mergeSeries(metric, this, parts, allRated ? undefined : (wallTime - this.startTime) / 1000);
    return isTotal(metric) ? this.#neverLower(metric, series as TimerSnapshot) : series;
  }

  /** Fractions that are added in a new order may come out lower in their last digit, which readers would take for a reset. */
  #neverLower({ type }: MetricSnapshot, series: TimerSnapshot): SeriesSnapshot {
    const hasValues = type === 'histogram' || type === 'timer';
    if (hasValues && series.lifetime.min < 0) return series;
    const total = hasValues ? series.sum : series.count;
    if (!(total < this.#highest)) {
      this.#highest = total;
      return series;
    }
    if (!hasValues) return Object.freeze({ ...series, count: this.#highest });
    const data = { ...series, lifetime: { ...series.lifetime, sum: this.#highest } };
    return histogramSnapshot(series, data, type === 'timer' ? series : undefined);
  }

  #forget(now: number): void {
    for (const until of this.#recent?.keys() ?? []) if (until <= now) this.#recent?.delete(until);
    if (!this.#recent?.size) this.#recent = undefined;
  }
}

/** What stays true of a share that is no longer current. */
function totalsOf({ count, lifetime, buckets, exemplars }: Contribution): Contribution {
  return { count, lifetime, buckets, exemplars };
}
