import { type FieldView, fieldValues, METRIC_TYPES } from '../snapshot/fields.js';
import type { GaugeSnapshot, MetricSnapshot, RegistrySnapshot, SeriesSnapshot } from '../snapshot/types.js';
import { seriesTitle } from './text.js';

/** Dropwizard's number for this layout. */
const VERSION = '4.0.0';

function entry({ name, type }: MetricSnapshot, series: SeriesSnapshot, view: FieldView): object {
  const values: Record<string, unknown> = fieldValues(view, type, series);
  if (type === 'gauge') {
    values.error = (series as GaugeSnapshot).error;
    if (values.error === undefined) values.value ??= null;
  }
  if (type === 'meter') values.units = view.rateUnits.meter;
  if (type === 'timer') {
    values.duration_units = view.durationUnit;
    values.rate_units = view.rateUnits.timer;
  }
  if (Object.keys(series.labels).length) {
    values.name = name;
    values.labels = series.labels;
  }
  return values;
}

/**
 * Dropwizard's JSON document plus a timestamp, without a line break. A labelled series is keyed by its title
 * and also has its `name` and `labels` as data. `extra` adds members to the top level.
 */
export function* formatJson(snapshot: RegistrySnapshot, view: FieldView, extra?: object): Generator<string> {
  const timestamp = new Date(snapshot.timestamp).toISOString();
  yield JSON.stringify({ version: VERSION, timestamp, ...extra }).slice(0, -1);
  for (const type of METRIC_TYPES) {
    let comma = '';
    yield `,"${type}s":{`;
    for (const metric of snapshot.metrics) {
      if (metric.type !== type || !view.fields[type].length) continue;
      for (const series of metric.series) {
        // Default labels stay out of the key, so that adding one moves nothing.
        const key = seriesTitle(metric.name, series.labels, metric.labelNames);
        yield `${comma}${JSON.stringify(key)}:${JSON.stringify(entry(metric, series, view))}`;
        comma = ',';
      }
    }
    yield '}';
  }
  yield '}';
}
