import { failure } from '../errors/sink.js';
import { histogramSnapshot } from '../snapshot/histogram-snapshot.js';
import type { Exemplar, HistogramData, HistogramSnapshot } from '../snapshot/types.js';
import { bucketOf } from '../stats/buckets.js';
import { SlidingWindow } from '../stats/sliding-window.js';
import type { Definition } from './definition.js';
import { FINITE, Series } from './series.js';
import type { Histogram } from './types.js';

/** OpenMetrics allows an exemplar's labels 128 characters in all. */
const MAX_TRACE_ID_LENGTH = 100;
const NO_EXEMPLARS: readonly Exemplar[] = Object.freeze([]);

/** What histograms and timers keep of their values. */
export class Values {
  readonly #definition: Definition;
  readonly window: SlidingWindow;
  readonly #bucketCounts: number[];
  #exemplars: Exemplar[] | undefined;

  constructor(definition: Definition) {
    this.#definition = definition;
    this.window = new SlidingWindow(definition.window, definition.clock.now());
    this.#bucketCounts = Array(definition.bounds.length + 1).fill(0);
  }

  get count(): number {
    return this.#bucketCounts.reduce((sum, count) => sum + count);
  }

  /**
   * The caller advances `window` first. Handing the time down through here would box it,
   * and so allocate, wherever the engine does not inline this call.
   */
  record(value: number): void {
    const bucket = bucketOf(this.#definition.bounds, value);
    (this.#bucketCounts[bucket] as number)++;
    this.window.open.record(value);
    if (this.#definition.environment.traceId !== undefined) this.#keepExemplar(bucket, value);
  }

  read(now: number): HistogramData {
    const { window, lifetime } = this.window.read(now);
    const buckets = { bounds: this.#definition.bounds, counts: this.#bucketCounts.slice() };
    return { window, lifetime, buckets, exemplars: this.#exemplars?.filter(Boolean) ?? NO_EXEMPLARS };
  }

  #keepExemplar(bucket: number, value: number): void {
    const { environment, clock, name } = this.#definition;
    try {
      const traceId = environment.traceId?.();
      if (typeof traceId === 'string' && traceId && traceId.length <= MAX_TRACE_ID_LENGTH) {
        this.#exemplars ??= [];
        this.#exemplars[bucket] = { traceId, value, timestamp: clock.wallTime() };
      }
    } catch (error) {
      environment.report(name, 'traceId', failure('The traceId function failed', error));
    }
  }
}

export class HistogramSeries extends Series implements Histogram {
  readonly #values = new Values(this.definition);

  get count(): number {
    return this.forReading().#values.count;
  }

  update(value: number): void {
    if (Number.isFinite(value)) {
      const values = this.forRecording().#values;
      values.window.advance(this.definition.clock.now());
      values.record(value);
    } else this.reject(value, FINITE);
  }

  read(now: number): HistogramSnapshot {
    return histogramSnapshot(this.identity, this.#values.read(now));
  }
}
