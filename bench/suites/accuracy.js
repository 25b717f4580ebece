import { latencies } from '../measure.js';
import { measuredCore, newRegistry, openTelemetry, promClients } from '../peers.js';

const COUNT = 200_000;
const LOADS = 5;

/** What Prometheus' `histogram_quantile` does: finds the bucket of the rank, and interpolates within it. */
function interpolate(buckets, q) {
  let rank = q * COUNT;
  for (const { low, high, count } of buckets) {
    if (rank <= count) return high === Infinity ? low : low + ((high - low) * rank) / count;
    rank -= count;
  }
  return buckets.at(-1).high;
}

const between = (bounds, counts) =>
  counts.map((count, i) => ({ low: bounds[i - 1] ?? 0, high: bounds[i] ?? Infinity, count }));

async function openTelemetryPoint(values, views) {
  const { meter, reader } = await openTelemetry(views);
  const histogram = meter.createHistogram('work');
  for (const value of values) histogram.record(value);
  return (await reader.collect()).resourceMetrics.scopeMetrics[0].metrics[0].dataPoints[0].value;
}

/** Each records the values, and gives its estimate of quantile `q` in milliseconds. */
const ESTIMATORS = {
  meterline: async (values, q) => {
    const timer = (await newRegistry()).timer('work');
    for (const value of values) timer.update(value);
    return timer.snapshot().quantile(q);
  },
  'prom-client histogram': (values, q) =>
    promClients(async ({ Histogram }) => {
      const histogram = new Histogram({ name: 'work', help: 'work', registers: [] });
      for (const value of values) histogram.observe(value / 1000);
      const rows = (await histogram.get()).values.filter(({ labels }) => 'le' in labels);
      const counts = rows.map(({ value }, i) => value - (rows[i - 1]?.value ?? 0));
      return interpolate(
        between(
          rows.slice(0, -1).map(({ labels }) => labels.le * 1000),
          counts,
        ),
        q,
      );
    })['prom-client'](),
  'prom-client summary': (values, q) =>
    promClients(async ({ Summary }) => {
      const summary = new Summary({ name: 'work', help: 'work', percentiles: [q], registers: [] });
      for (const value of values) summary.observe(value);
      return (await summary.get()).values[0].value;
    })['prom-client'](),
  OpenTelemetry: async (values, q) => {
    const { boundaries, counts } = (await openTelemetryPoint(values)).buckets;
    return interpolate(between(boundaries, counts), q);
  },
  'OpenTelemetry exponential': async (values, q) => {
    const { AggregationType } = await import('@opentelemetry/sdk-metrics');
    const view = { instrumentName: 'work', aggregation: { type: AggregationType.EXPONENTIAL_HISTOGRAM } };
    const { scale, positive } = await openTelemetryPoint(values, [view]);
    const edge = (i) => 2 ** ((positive.offset + i) / 2 ** scale);
    return interpolate(
      positive.bucketCounts.map((count, i) => ({ low: edge(i), high: edge(i + 1), count })),
      q,
    );
  },
  'measured-core': async (values, q) => {
    const histogram = new (await measuredCore()).Histogram();
    for (const value of values) histogram.update(value);
    return histogram._percentiles([q])[q];
  },
};

async function worstError(estimate, q) {
  let worst = 0;
  for (let seed = 1; seed <= LOADS; seed++) {
    const values = latencies(COUNT, seed * 7919);
    const truth = values.toSorted()[Math.round(q * COUNT) - 1];
    worst = Math.max(worst, Math.abs((await estimate(values, q)) / truth - 1));
  }
  return worst * 100;
}

export default {
  title: 'Accuracy',
  method:
    'The worst error against a sorted array, over five loads of 200,000 log-normal latencies (median 20 ms, p99.99 about 820 ms). ' +
    'Buckets are the defaults, and are interpolated as Prometheus does. A summary cannot be merged across processes.',
  rows: [50, 90, 99, 99.9, 99.99].map((percent) => ({
    name: `error of p${percent}`,
    unit: '%',
    rounds: 1,
    target: { atMost: 1 },
    contenders: Object.fromEntries(
      Object.entries(ESTIMATORS).map(([name, estimate]) => [name, () => worstError(estimate, percent / 100)]),
    ),
  })),
};
