/** An ExportMetricsServiceRequest in OTLP's JSON, where enums are numbers and 64-bit integers are strings. */
import type { CounterSnapshot, GaugeSnapshot, HistogramSnapshot, MetricSnapshot } from '../../snapshot/types.js';
import type { TimeUnit } from '../../time/units.js';
import type { Unit } from '../prometheus/families.js';
import type { Encoder, Piece, Reading } from '../push/encoder.js';
import { type AttributeValue, attributeList } from './attributes.js';
import { explicitMembers, exponentialMembers } from './histogram-points.js';
import { otlpUnit } from './units.js';

const DELTA = 1;
const CUMULATIVE = 2;
const TRACE_ID = /^(?!0+$)[\da-f]{32}$/i;

export interface OtlpDialect {
  readonly resource: Readonly<Record<string, AttributeValue>>;
  readonly deltas: boolean;
  readonly distributions: 'exponential' | 'histogram';
  readonly maxBuckets: number;
}

function nanoseconds(epochMs: number): string {
  const ms = Math.floor(epochMs);
  return ms > 0 ? `${ms}000000` : '0';
}

/** A total that has overflowed has no form as a JSON number. */
function double(value: number): number | string {
  return Number.isFinite(value) ? value : `${value}`;
}

function isMonotonic(metric: MetricSnapshot): boolean {
  return metric.type !== 'counter' || metric.monotonic;
}

function summaryMembers({ count, lifetime, exemplars }: HistogramSnapshot, { convert }: Unit): object {
  const traced = exemplars
    .filter(({ traceId }) => TRACE_ID.test(traceId))
    .map(({ traceId, value, timestamp }) => ({
      timeUnixNano: nanoseconds(timestamp),
      asDouble: double(convert(value)),
      traceId,
    }));
  return {
    count: `${count}`,
    sum: double(convert(lifetime.sum)),
    min: count ? double(convert(lifetime.min)) : undefined,
    max: count ? double(convert(lifetime.max)) : undefined,
    exemplars: traced.length ? traced : undefined,
  };
}

export function otlpEncoder(dialect: OtlpDialect, durationUnit: TimeUnit, timestamp: number): Encoder {
  const exponential = dialect.distributions === 'exponential';
  const timeUnixNano = nanoseconds(timestamp);
  // As in the OpenTelemetry SDKs, a count that goes up and down is a level, and stays cumulative.
  const isDelta = (metric: MetricSnapshot): boolean => dialect.deltas && isMonotonic(metric);

  const point = ({ metric, series: gained, total, since }: Reading): string | undefined => {
    const attributes = attributeList(total.labels);
    if (metric.type === 'gauge') {
      const { value } = total as GaugeSnapshot;
      return value === undefined ? undefined : JSON.stringify({ attributes, timeUnixNano, asDouble: value });
    }
    const series = (isDelta(metric) ? gained : total) as CounterSnapshot;
    if (isDelta(metric) && !series.count) return undefined;
    const startTimeUnixNano = nanoseconds(Math.min(isDelta(metric) ? since : total.startTime, timestamp));
    const head = { attributes, startTimeUnixNano, timeUnixNano };
    if (!('lifetime' in series)) return JSON.stringify({ ...head, asDouble: double(series.count) });
    const histogram = series as HistogramSnapshot;
    const unit = otlpUnit(metric, durationUnit);
    const buckets = exponential
      ? exponentialMembers(histogram, unit, dialect.maxBuckets)
      : explicitMembers(histogram, unit);
    return `${JSON.stringify({ ...head, ...summaryMembers(histogram, unit) }).slice(0, -1)},${buckets}}`;
  };

  const metricJson = (metric: MetricSnapshot, points: readonly string[]): string => {
    const { name, description, type } = metric;
    const head = JSON.stringify({ name, description, unit: otlpUnit(metric, durationUnit).name || undefined });
    const temporality = `"aggregationTemporality":${isDelta(metric) ? DELTA : CUMULATIVE},`;
    let data = `"${exponential ? 'exponentialHistogram' : 'histogram'}":{${temporality}`;
    if (type === 'gauge') data = '"gauge":{';
    if (type === 'counter' || type === 'meter') data = `"sum":{${temporality}"isMonotonic":${isMonotonic(metric)},`;
    return `${head.slice(0, -1)},${data}"dataPoints":[${points.join()}]}}`;
  };

  return {
    encode(reading) {
      const text = point(reading);
      return text === undefined ? [] : [{ metric: reading.metric, text, values: 1 }];
    },
    join(pieces: readonly Piece[]) {
      const groups = new Map<string, { metric: MetricSnapshot; points: string[] }>();
      for (const { metric, text } of pieces) {
        const key = `${metric.type} ${metric.name}`;
        const group = groups.get(key) ?? { metric, points: [] };
        groups.set(key, group);
        group.points.push(text);
      }
      const metrics = [...groups.values()].map(({ metric, points }) => metricJson(metric, points));
      const resource = JSON.stringify({ attributes: attributeList(dialect.resource) });
      const scope = `{"scope":{"name":"meterline"},"metrics":[${metrics.join()}]}`;
      return `{"resourceMetrics":[{"resource":${resource},"scopeMetrics":[${scope}]}]}`;
    },
  };
}

/** The partial success in the body of a 2xx response. A body of another form is a full success. */
export function parsePartialSuccess(body: string): { rejected: number; message: string } | undefined {
  try {
    const { rejectedDataPoints, errorMessage } = JSON.parse(body).partialSuccess;
    const count = Number(rejectedDataPoints);
    const rejected = Number.isSafeInteger(count) && count > 0 ? count : 0;
    const message = typeof errorMessage === 'string' ? errorMessage : '';
    return rejected || message ? { rejected, message } : undefined;
  } catch {
    return undefined;
  }
}
