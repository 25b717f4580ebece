/** The classic buckets of a histogram and the quantiles of a summary, whatever the format. */
import { fieldView } from '../../snapshot/fields.js';
import type { Unit } from './units.js';

function same(a: readonly number[], b: readonly number[]): boolean {
  if (a.length !== b.length) return false;
  for (let i = 0; a !== b && i < a.length; i++) if (a[i] !== b[i]) return false;
  return true;
}

/** Converts upper bounds and prepares them for a format, once for all the neighbouring series that have the same. */
export class UpperBounds<T> {
  readonly #prepare: (bound: number) => T;
  #unit: Unit | undefined;
  #bounds: readonly number[] = [];
  #prepared: (T | undefined)[] = [];

  constructor(prepare: (bound: number) => T) {
    this.#prepare = prepare;
  }

  /**
   * One for each bucket, `Infinity` last. A bound that converts to the same number as the next
   * gives `undefined`: its bucket is left out, and its values count in the next.
   */
  of(unit: Unit, bounds: readonly number[]): readonly (T | undefined)[] {
    if (unit !== this.#unit || !same(bounds, this.#bounds)) {
      // 0.07 ms is 0.00007000000000000001 s in floating point, and people have to type these numbers into queries.
      const converted =
        unit.convert(1) !== 1 ? bounds.map((bound) => Number(unit.convert(bound).toPrecision(15))) : bounds;
      const all = [...converted, Infinity];
      this.#prepared = all.map((bound, i) => (bound === all[i + 1] ? undefined : this.#prepare(bound)));
    }
    this.#unit = unit;
    this.#bounds = bounds;
    return this.#prepared;
  }
}

export interface Quantile {
  readonly q: number;
  readonly key: 'p50';
}

/** A summary's quantiles, which are the percentiles of the field table. */
export function summaryQuantiles(): Quantile[] {
  const percentiles = fieldView('Prometheus').fields.histogram.filter(({ key }) => /^p\d/.test(key));
  return percentiles.map(({ key }) => ({ q: Number(`0.${key.slice(1)}`), key: key as Quantile['key'] }));
}
