/** Text 0.0.4 and OpenMetrics 1.0, which differ in their comments, in exemplars and in the last line. */
import type { Exemplar, HistogramSnapshot, Labels, SeriesSnapshot } from '../../snapshot/types.js';
import { bucketOf } from '../../stats/buckets.js';
import { type Family, type FamilyNamer, isDistribution, numberOf, summaryQuantiles, upperBounds } from './families.js';
import { labelNamer, type OnClash } from './names.js';

const SPECIAL = /[\\\n"]/;

function escaped(text: string, special = /[\\\n"]/g): string {
  return SPECIAL.test(text) ? text.replace(special, (one) => (one === '\n' ? '\\n' : `\\${one}`)) : text;
}

function numberText(value: number): string {
  return value === Infinity ? '+Inf' : value === -Infinity ? '-Inf' : `${value}`;
}

function textHead({ name, help, type }: Family): string {
  return `# HELP ${name} ${escaped(help, /[\\\n]/g)}\n# TYPE ${name} ${type}\n`;
}

function openMetricsHead(family: Family, names: FamilyNamer): string {
  let { name, type }: { name: string; type: string } = family;
  if (type === 'counter') {
    // OpenMetrics names a counter's family without `_total`. If that name is taken, the samples go without a type.
    const bare = name.slice(0, -'_total'.length);
    if (!bare || names.has(bare) || names.has(`${bare}_created`)) type = 'unknown';
    else name = bare;
  }
  const unit = family.unit.name && name.endsWith(`_${family.unit.name}`) ? `# UNIT ${name} ${family.unit.name}\n` : '';
  return `# HELP ${name} ${escaped(family.help)}\n# TYPE ${name} ${type}\n${unit}`;
}

function labelPairs(labels: Labels, nameOf: (label: string) => string): string {
  let pairs = '';
  for (const label of Object.keys(labels)) {
    pairs += `${pairs ? ',' : ''}${nameOf(label)}="${escaped(labels[label] as string)}"`;
  }
  return pairs;
}

function exemplarText({ unit }: Family, { traceId, value, timestamp }: Exemplar): string {
  return ` # {trace_id="${escaped(traceId)}"} ${numberText(unit.convert(value))} ${timestamp / 1000}`;
}

export function* formatText(
  families: readonly Family[],
  names: FamilyNamer,
  openMetrics: boolean,
  onClash: OnClash,
): Generator<string> {
  const quantiles = summaryQuantiles().map(({ q, key }) => ({ key, label: `quantile="${q}"} ` }));
  let last: { bounds: readonly number[]; unit: unknown; labels: (string | undefined)[] } | undefined;

  const bucketLines = (family: Family, pairs: string, { buckets, exemplars }: HistogramSnapshot): string => {
    const { bounds, counts } = buckets;
    if (last?.bounds !== bounds || last.unit !== family.unit) {
      const labels = upperBounds(family, bounds).map((le) => (le === undefined ? le : `le="${numberText(le)}"} `));
      last = { bounds, unit: family.unit, labels };
    }
    const start = `${family.name}_bucket{${pairs}`;
    let lines = '';
    let total = 0;
    let next = 0;
    for (let i = 0; i < counts.length; i++) {
      total += counts[i] as number;
      const exemplar = openMetrics ? exemplars[next] : undefined;
      const note = exemplar && bucketOf(bounds, exemplar.value) === i && ++next ? exemplarText(family, exemplar) : '';
      const label = last.labels[i];
      if (label) lines += `${start}${label}${total}${note}\n`;
    }
    return lines;
  };

  const quantileLines = ({ name, unit }: Family, pairs: string, series: HistogramSnapshot): string => {
    let lines = '';
    for (const { key, label } of quantiles)
      lines += `${name}{${pairs}${label}${numberText(unit.convert(series[key] ?? NaN))}\n`;
    return lines;
  };

  const seriesLines = (family: Family, pairs: string, series: SeriesSnapshot, value: number): string => {
    const { name, type, unit } = family;
    const labels = pairs ? `{${pairs}} ` : ' ';
    if (!isDistribution(type)) return `${name}${labels}${numberText(unit.convert(value))}\n`;
    const lines = (type === 'summary' ? quantileLines : bucketLines)(
      family,
      pairs && `${pairs},`,
      series as HistogramSnapshot,
    );
    const sum = numberText(unit.convert((series as HistogramSnapshot).sum));
    return `${lines}${name}_sum${labels}${sum}\n${name}_count${labels}${value}\n`;
  };

  for (const family of families) {
    const nameOf = labelNamer(family.metric.name, isDistribution(family.type), onClash);
    let head = openMetrics ? openMetricsHead(family, names) : textHead(family);
    for (const series of family.metric.series) {
      const value = numberOf(family, series);
      if (value === undefined) continue;
      yield head + seriesLines(family, labelPairs(series.labels, nameOf), series, value);
      head = '';
    }
  }
  if (openMetrics) yield '# EOF\n';
}
