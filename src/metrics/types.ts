/** What users hold: the five metric types, and families of them. No recording method ever throws. */
import type {
  CounterSnapshot,
  GaugeSnapshot,
  HistogramSnapshot,
  MeterSnapshot,
  TimerSnapshot,
} from '../snapshot/types.js';

export interface MonotonicCounter {
  readonly count: number;
  /** Adds `n`, 1 by default. A monotonic counter leaves out a negative `n`. */
  inc(n?: number): void;
  snapshot(): CounterSnapshot;
}

export interface Counter extends MonotonicCounter {
  dec(n?: number): void;
}

/** A boolean is 1 or 0. `undefined` and `null` mean that there is no value now. */
export type GaugeValue = number | bigint | boolean | undefined | null;

/** A result that is not finite, such as 0/0, means that there is no value now. */
export type GaugeFunction = () => GaugeValue | PromiseLike<GaugeValue>;

export interface Gauge {
  /** Calls the gauge's function, if it has one. An async function gives the value of its last collection. */
  readonly value: number | undefined;
  /** Holds `value` from now on, in place of any function. */
  set(value: GaugeValue): void;
  /** Takes the value from `read` from now on. This is how a series of a labelled gauge gets a function. */
  track(read: GaugeFunction): void;
  snapshot(): GaugeSnapshot;
}

export interface Meter {
  readonly count: number;
  /** Notes `n` events, 1 by default. */
  mark(n?: number): void;
  snapshot(): MeterSnapshot;
}

export interface Histogram {
  readonly count: number;
  update(value: number): void;
  snapshot(): HistogramSnapshot;
}

/** One timing under way. `using` stops it at the end of the block. */
export interface TimerContext {
  /** Records the elapsed time and returns it in milliseconds. Later calls return the same and record nothing. */
  readonly stop: () => number;
  [Symbol.dispose](): void;
}

export interface Timer {
  readonly count: number;
  start(): TimerContext;
  /** Times `fn` until it returns or throws or, if it gives a promise or other thenable, until that settles. */
  time<T>(fn: () => T): T extends PromiseLike<infer Value> ? Promise<Value> : T;
  /**
   * Gives `fn` with every call timed, keeping its type, `this`, name and length. A promise is timed until it settles.
   * Another thenable, such as a query builder, is handed on untouched, because calling its `then` would run it.
   */
  wrap<F extends (...args: never[]) => unknown>(fn: F): F;
  /** Records a duration in milliseconds. */
  update(milliseconds: number): void;
  snapshot(): TimerSnapshot;
}

export type Metric = Counter | MonotonicCounter | Gauge | Meter | Histogram | Timer;

/** `200` and `'200'` are the same value. */
export type LabelValue = string | number | boolean;

// Spelt out, or declarations that users build with `moduleResolution: node10` would name a file inside the package.
export type LabelValues<Name extends string = string> = Readonly<Record<Name, string | number | boolean>>;

/** A metric with labels: one series for each set of label values. */
export interface Family<M, Name extends string = string> {
  /** Gets or creates the series. Keeping the result saves the look-up. */
  labels(values: LabelValues<Name>): M;
  /** Frees one series, and says whether there was one. */
  remove(values: LabelValues<Name>): boolean;
}

/** The metric itself if it has no label names, otherwise its family. */
export type Labelled<M, Name extends string> = [Name] extends [never] ? M : Family<M, Name>;
