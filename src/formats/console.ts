import { type Field, type FieldView, METRIC_TYPES } from '../snapshot/fields.js';
import type { GaugeSnapshot, MetricType, RegistrySnapshot, SeriesSnapshot } from '../snapshot/types.js';
import { decimal, printable, seriesTitle } from './text.js';

const WIDTH = 80;
const MAX_TITLE_COLUMN = 100;
/** The compact table leaves these out, unless `fields` has chosen few enough to fit. */
const DETAIL = /^(min|stddev|p75|p98|p999|m1?5Rate)$/;
const MAX_COLUMNS = 8;

function heading(type: MetricType, note = ''): string {
  return `${`-- ${type[0]?.toUpperCase()}${type.slice(1)}s ${note}`.padEnd(WIDTH, '-')}\n`;
}

/** Dropwizard's words for a field, such as `1-minute rate =` and `99.9% <=`. */
function caption({ key }: Field): string {
  const words = key
    .replace('p50', 'median')
    .replace(/^m(\d+)/, '$1-minute')
    .replace('Rate', ' rate');
  const percent = /^p(\d\d)(\d?)$/.exec(words);
  return (percent ? `${percent[1]}${percent[2] && `.${percent[2]}`}% <=` : `${words} =`).padStart(20);
}

function cell(field: Field, series: SeriesSnapshot): string {
  const value = field.read(series);
  if (value === undefined) return '-';
  const whole = field.kind === 'plain' && Number.isInteger(value) && !/^(mean|stddev|p)/.test(field.key);
  return whole ? String(value) : decimal(value);
}

function* seriesOfType(snapshot: RegistrySnapshot, type: MetricType): Generator<[string, SeriesSnapshot]> {
  for (const metric of snapshot.metrics) {
    if (metric.type === type)
      for (const series of metric.series) yield [seriesTitle(metric.name, series.labels), series];
  }
}

function* list(snapshot: RegistrySnapshot, view: FieldView, type: MetricType): Generator<string> {
  // Dropwizard prints the count, then the rates, then the distribution.
  const rank = ({ key, kind }: Field): number => (key === 'count' ? 0 : kind === 'rate' ? 1 : 2);
  const units = { plain: '', rate: ` ${view.rateUnits[type]}`, duration: ` ${view.durationUnit}` };
  const rows = [...view.fields[type]]
    .sort((a, b) => rank(a) - rank(b))
    .map((field) => ({ field, head: caption(field) }));
  yield heading(type);
  for (const [title, series] of seriesOfType(snapshot, type)) {
    let text = `${title}\n`;
    for (const { field, head } of rows) {
      const value = cell(field, series);
      text += `${head} ${value}${value === '-' ? '' : units[field.kind]}\n`;
    }
    const { error } = series as GaugeSnapshot;
    yield error === undefined ? text : `${text}${'error ='.padStart(20)} ${printable(error)}\n`;
  }
}

function* table(snapshot: RegistrySnapshot, view: FieldView, type: MetricType): Generator<string> {
  const all = view.fields[type];
  const fields = all.length > MAX_COLUMNS ? all.filter(({ key }) => !DETAIL.test(key)) : all;
  const rows: string[][] = [];
  const widths: number[] = [];
  const add = (row: string[]): void => {
    rows.push(row);
    row.forEach((text, i) => {
      widths[i] = Math.min(Math.max(widths[i] ?? 0, text.length), MAX_TITLE_COLUMN);
    });
  };
  add(['name', ...fields.map(({ name }) => name)]);
  for (const [title, series] of seriesOfType(snapshot, type)) {
    const { error } = series as GaugeSnapshot;
    add([title, ...fields.map((field) => (error === undefined ? cell(field, series) : `error: ${printable(error)}`))]);
    yield '';
  }
  const units = [type === 'timer' && view.durationUnit, view.rateUnits[type]].filter(Boolean).join(', ');
  yield heading(type, units && `(${units}) `);
  for (const row of rows) {
    yield `${row.map((text, i) => text[i ? 'padStart' : 'padEnd'](widths[i] as number)).join('  ')}\n`;
  }
}

/** Dropwizard's console layout or, if `compact`, a table with one row a series. `date` heads the report. */
export function* formatConsole(
  snapshot: RegistrySnapshot,
  view: FieldView,
  date: string,
  compact: boolean,
): Generator<string> {
  yield `${`${date} `.padEnd(WIDTH, '=')}\n\n`;
  for (const type of METRIC_TYPES) {
    if (!view.fields[type].length || !snapshot.metrics.some((one) => one.type === type && one.series.length)) continue;
    yield* (compact ? table : list)(snapshot, view, type);
    yield '\n';
  }
  yield '\n';
}
