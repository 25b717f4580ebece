/** What each metric is in Prometheus' model, whatever the format. */
import { fieldView } from '../../snapshot/fields.js';
import type { CounterSnapshot, GaugeSnapshot, MetricSnapshot, SeriesSnapshot } from '../../snapshot/types.js';
import { findUnit, millisecondsIn } from '../../time/units.js';
import { clash, markedName, type OnClash, validName } from './names.js';

/** What timers and histograms become. */
export type Distributions = 'histogram' | 'summary';

export interface Unit {
  /** As the end of a name, or empty. */
  readonly name: string;
  /** Matches the end of a name that states the unit from which values are converted. */
  readonly replaces: RegExp | undefined;
  convert(value: number): number;
}

export interface Family {
  readonly metric: MetricSnapshot;
  readonly type: 'counter' | 'gauge' | Distributions;
  /** With the unit and, for a counter, `_total`. */
  readonly name: string;
  readonly help: string;
  readonly unit: Unit;
}

const DISTRIBUTION_SUFFIXES = ['', '_bucket', '_sum', '_count'];
const NO_SUFFIX = [''];

function unitOf(text = ''): Unit {
  // A lone "m" is as likely to be metres.
  const time = text === 'm' ? undefined : findUnit(text);
  if (!time || time === 'seconds') {
    const words =
      text
        .replace('%', ' percent')
        .replace('/', ' per ')
        .match(/[a-z\d]+/gi) ?? [];
    return { name: time ?? words.join('_'), replaces: undefined, convert: (value) => value };
  }
  const ms = millisecondsIn(time);
  // Both are whole numbers, which floating point holds exactly, unlike 0.001.
  const [times, per] = ms < 1000 ? [1, Math.round(1000 / ms)] : [ms / 1000, 1];
  const replaces = new RegExp(`_(${time}|${time === 'milliseconds' ? 'ms|millis' : validName(text)})$`);
  return { name: 'seconds', replaces, convert: (value) => (value * times) / per };
}

function typeOf(metric: MetricSnapshot, distributions: Distributions): Family['type'] {
  if (metric.type === 'timer' || metric.type === 'histogram') return distributions;
  return metric.type === 'meter' || (metric.type === 'counter' && metric.monotonic) ? 'counter' : 'gauge';
}

export function isDistribution(type: Family['type']): boolean {
  return type === 'histogram' || type === 'summary';
}

/** Names the metrics of one scrape. Of two that would share a name, the one that is added first keeps it. */
export class FamilyNamer {
  /** The name of every family and sample, and the metric that has it. */
  readonly #holders = new Map<string, string>();
  readonly #units = new Map<string | undefined, Unit>();
  readonly #distributions: Distributions;
  readonly #onClash: OnClash;

  constructor(distributions: Distributions, onClash: OnClash) {
    this.#distributions = distributions;
    this.#onClash = onClash;
  }

  has(name: string): boolean {
    return this.#holders.has(name);
  }

  add(metric: MetricSnapshot): Family {
    const type = typeOf(metric, this.#distributions);
    const unit = this.#units.get(metric.unit) ?? unitOf(metric.unit);
    this.#units.set(metric.unit, unit);

    let stem = validName(metric.name);
    let ending = type === 'counter' ? '_total' : '';
    if (ending && stem.endsWith(ending)) stem = stem.slice(0, -ending.length);
    if (unit.replaces) stem = stem.replace(unit.replaces, '');
    if (unit.name && stem !== unit.name) {
      if (stem.endsWith(`_${unit.name}`)) stem = stem.slice(0, -unit.name.length - 1);
      ending = `_${unit.name}${ending}`;
    }
    const name = this.#claim(metric.name, stem, ending, isDistribution(type) ? DISTRIBUTION_SUFFIXES : NO_SUFFIX);
    return { metric, type, name, help: metric.description?.trim() || metric.name.trim(), unit };
  }

  #claim(original: string, stem: string, ending: string, suffixes: readonly string[]): string {
    const namesOf = (start: string): string[] => suffixes.map((suffix) => start + ending + suffix);
    let names = namesOf(stem);
    const taken = names.find((name) => this.has(name));
    if (taken !== undefined) {
      names = namesOf(markedName(stem, original, (marked) => !namesOf(marked).some((name) => this.has(name))));
      const holder = this.#holders.get(taken) as string;
      this.#onClash(clash('The metrics', original, holder, taken, names[0] as string), original);
    }
    for (const name of names) this.#holders.set(name, original);
    return names[0] as string;
  }
}

/** The one number of a counter's or gauge's series, unconverted, or the count of a distribution's. */
export function numberOf({ metric }: Family, series: SeriesSnapshot): number | undefined {
  return metric.type === 'gauge' ? (series as GaugeSnapshot).value : (series as CounterSnapshot).count;
}

/**
 * The upper bounds in the family's unit, with `Infinity` last. One that converts to the same number as the next
 * is `undefined`: its bucket is left out, and its values count in the next.
 */
export function upperBounds({ unit }: Family, bounds: readonly number[]): (number | undefined)[] {
  // 0.07 ms is 0.00007000000000000001 s in floating point, and people have to type these numbers into queries.
  const tidy = (bound: number): number => (unit.replaces ? Number(unit.convert(bound).toPrecision(15)) : bound);
  return [...bounds.map(tidy), Infinity].map((bound, i, all) => (bound === all[i + 1] ? undefined : bound));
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
