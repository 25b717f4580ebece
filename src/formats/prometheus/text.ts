/** Text 0.0.4 and OpenMetrics 1.0, which differ in their comments, in exemplars and in the last line. */
import type { Exemplar, HistogramSnapshot, Labels } from '../../snapshot/types.js';
import { bucketOf } from '../../stats/buckets.js';
import { summaryQuantiles, UpperBounds } from './distributions.js';
import { CHUNK_BYTES, type Family, type FamilyNamer, hasValue, isDistribution, numberOf } from './families.js';
import { numberText, TextWriter } from './text-writer.js';

const MAX_KNOWN_NUMBERS = 4096;

/** OpenMetrics takes a sum for a counter, and so forbids one that is negative, or stands beside a negative bound. */
function forbidsSum({ sum, buckets }: HistogramSnapshot): boolean {
  return sum < 0 || (buckets.bounds[0] ?? 0) < 0;
}

/** Nor may a summary have a negative sum or quantile. */
function isNegativeSummary({ type, metric }: Family): boolean {
  return (
    type === 'summary' && metric.type === 'histogram' && metric.series.some(({ sum, p50 = 0 }) => sum < 0 || p50 < 0)
  );
}

/** The lines of one scrape. */
class Lines {
  readonly out = new TextWriter();
  readonly #openMetrics: boolean;
  readonly #quantiles = summaryQuantiles().map(({ q, key }) => ({ key, label: `quantile="${q}"} ` }));
  readonly #bucketLabels = new UpperBounds((bound) => `le="${numberText(bound)}"} `);
  /** Percentiles are the values of bins, so the same ones keep coming, and a fraction is slow to turn into text. */
  readonly #knownNumbers = new Map<number, string>();
  /** Whether the family under way is a summary that goes without its type, as quantiles alone. */
  #quantilesOnly = false;

  constructor(openMetrics: boolean) {
    this.#openMetrics = openMetrics;
  }

  head(family: Family, names: FamilyNamer): void {
    const { out } = this;
    let { name, type }: { name: string; type: string } = family;
    if (this.#openMetrics && type === 'counter') {
      // OpenMetrics names a counter's family without `_total`. If that name is taken, the samples go without a type.
      const bare = name.slice(0, -'_total'.length);
      if (!bare || names.holderOf(bare) || names.holderOf(`${bare}_created`)) type = 'unknown';
      else name = bare;
    }
    this.#quantilesOnly = this.#openMetrics && isNegativeSummary(family);
    if (this.#quantilesOnly) type = 'unknown';
    out.ascii('# HELP ');
    const start = out.length;
    out.ascii(name);
    out.ascii(' ');
    const end = out.length;
    out.escaped(family.help, this.#openMetrics);
    out.ascii('\n# TYPE ');
    out.repeat(start, end);
    out.ascii(type);
    out.endLine();
    const unit = family.unit.name;
    if (this.#openMetrics && unit && name.endsWith(`_${unit}`)) out.ascii(`# UNIT ${name} ${unit}\n`);
  }

  scalar(family: Family, labels: Labels, value: number): void {
    const { out } = this;
    out.ascii(family.name);
    out.ascii('{');
    const hasLabels = this.#labels(family, labels);
    out.length--;
    out.ascii(hasLabels ? '} ' : ' ');
    out.number(family.unit.convert(value));
    out.endLine();
  }

  distribution(family: Family, series: HistogramSnapshot): void {
    const { out } = this;
    const start = out.length;
    out.ascii(family.name);
    const nameEnd = out.length;
    out.ascii(family.type === 'summary' ? '{' : '_bucket{');
    const brace = out.length - 1;
    const hasLabels = this.#labels(family, series.labels);
    const end = out.length;
    if (family.type === 'summary') this.#quantileLines(family, series, start, end);
    else this.#bucketLines(family, series, start, end);
    // A histogram has a count only if it has a sum.
    if (family.type === 'summary' ? this.#quantilesOnly : this.#openMetrics && forbidsSum(series)) return;
    for (let line = 0; line < 2; line++) {
      out.repeat(start, nameEnd);
      out.ascii(line ? '_count' : '_sum');
      if (hasLabels) out.repeat(brace, end - 1);
      out.ascii(hasLabels ? '} ' : ' ');
      out.number(line ? series.count : family.unit.convert(series.sum));
      out.endLine();
    }
  }

  /** Writes each label with a comma after it, and says whether there was one. */
  #labels({ labelNames }: Family, labels: Labels): boolean {
    const { out } = this;
    const keys = Object.keys(labels);
    for (const label of keys) {
      out.ascii(labelNames.of(label));
      out.ascii('="');
      out.escaped(labels[label] as string, true);
      out.ascii('",');
    }
    return keys.length > 0;
  }

  /** The first line has been begun, from `start` to `end`, and the others begin alike. */
  #bucketLines(family: Family, { buckets, exemplars }: HistogramSnapshot, start: number, end: number): void {
    const { out } = this;
    const { bounds, counts } = buckets;
    const labels = this.#bucketLabels.of(family.unit, bounds);
    let total = 0;
    let next = this.#openMetrics ? 0 : exemplars.length;
    for (let i = 0; i < counts.length; i++) {
      total += counts[i] as number;
      const isNext = next < exemplars.length && bucketOf(bounds, (exemplars[next] as Exemplar).value) === i;
      const exemplar = isNext ? exemplars[next++] : undefined;
      const label = labels[i];
      if (label === undefined) continue;
      if (out.length > end) out.repeat(start, end);
      out.ascii(label);
      out.number(total);
      if (exemplar) {
        out.ascii(' # {trace_id="');
        out.escaped(exemplar.traceId, true);
        out.ascii(`"} ${numberText(family.unit.convert(exemplar.value))} ${exemplar.timestamp / 1000}`);
      }
      out.endLine();
    }
  }

  #quantileLines({ unit }: Family, series: HistogramSnapshot, start: number, end: number): void {
    const { out } = this;
    for (const { key, label } of this.#quantiles) {
      const value = unit.convert(series[key] ?? NaN);
      let text = this.#knownNumbers.get(value);
      if (text === undefined) {
        text = numberText(value);
        if (this.#knownNumbers.size < MAX_KNOWN_NUMBERS) this.#knownNumbers.set(value, text);
      }
      if (out.length > end) out.repeat(start, end);
      out.ascii(label);
      out.ascii(text);
      out.endLine();
    }
  }
}

/** Each chunk ends at the end of a line. */
export function* formatText(
  families: readonly Family[],
  names: FamilyNamer,
  openMetrics: boolean,
): Generator<Uint8Array> {
  const lines = new Lines(openMetrics);
  for (const family of families) {
    if (!hasValue(family)) continue;
    lines.head(family, names);
    const { series: all } = family.metric;
    for (let i = 0; i < all.length; i++) {
      const series = all[i] as HistogramSnapshot;
      if (isDistribution(family.type)) lines.distribution(family, series);
      else {
        const value = numberOf(family, series);
        if (value !== undefined) lines.scalar(family, series.labels, value);
      }
      if (lines.out.length >= CHUNK_BYTES) yield lines.out.take();
    }
  }
  if (openMetrics) lines.out.ascii('# EOF\n');
  yield lines.out.take();
}
