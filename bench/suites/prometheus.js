import { once } from 'node:events';
import { createServer, get } from 'node:http';
import { monitorEventLoopDelay } from 'node:perf_hooks';
import { setTimeout as sleep } from 'node:timers/promises';
import { latencies, nanosecondsPerStep } from '../measure.js';
import { newRegistry, openTelemetry, promClients } from '../peers.js';

const TIMERS = 1900;
const VALUES_EACH = 100;
const VALUES = latencies(100_003);
const BUCKETS_MS = [5, 10, 25, 50, 100, 250, 500, 1000, 2500, 5000, 10_000];
const BUCKETS = BUCKETS_MS.map((ms) => ms / 1000);
const PERCENTILES = [0.5, 0.75, 0.95, 0.98, 0.99, 0.999];

/** Each makes the timers with `create(name, labelNames)`, and gives one function for each that records milliseconds. */
const SHAPES = {
  'labelled timers': (create) => {
    const record = create('request', ['method', 'route', 'status']);
    return Array.from({ length: TIMERS }, (_, i) => {
      const labels = {
        method: i & 1 ? 'GET' : 'POST',
        route: `/api/resource${i >> 2}/:id`,
        status: i & 2 ? '200' : '404',
      };
      return (ms) => record(labels, ms);
    });
  },
  'named timers': (create) =>
    Array.from({ length: TIMERS }, (_, i) => {
      const record = create(`request_${i}`, []);
      return (ms) => record({}, ms);
    }),
};

/** Milliseconds a scrape. Every timer records before each one, outside the timing, so that no cache can answer it. */
async function timeScrapes(timers, scrape) {
  let next = 0;
  const recordAll = () => {
    for (const record of timers) record(VALUES[next++ % VALUES.length]);
  };
  for (let i = 0; i < VALUES_EACH; i++) recordAll();
  let best = Infinity;
  const deadline = performance.now() + 2000;
  for (let run = 0; run < 5 || performance.now() < deadline; run++) {
    recordAll();
    // Counting the bytes makes the engine join a string that it has so far only linked together.
    best = Math.min(best, await nanosecondsPerStep(async () => Buffer.byteLength(await scrape()), 1, 1));
  }
  return best / 1e6;
}

function ours(shape, distributions) {
  return async () => {
    const { renderPrometheus } = await import('meterline/prometheus');
    const registry = await newRegistry();
    const timers = shape((name, labelNames) => {
      const timer = registry.timer(name, { description: name, labelNames, buckets: BUCKETS_MS });
      return (labels, ms) => (labelNames.length ? timer.labels(labels) : timer).update(ms);
    });
    return timeScrapes(timers, () => renderPrometheus(registry, { distributions }));
  };
}

function peers(shape, type, options) {
  return promClients((client) => {
    const timers = shape((name, labelNames) => {
      const metric = new client[type]({ name: `${name}_seconds`, help: name, labelNames, ...options });
      return (labels, ms) => metric.observe(labels, ms / 1000);
    });
    return timeScrapes(timers, () => client.register.metrics());
  });
}

function openTelemetryScrape(shape) {
  return async () => {
    const { PrometheusSerializer } = await import('@opentelemetry/exporter-prometheus');
    const { meter, reader } = await openTelemetry();
    const timers = shape((name) => {
      const advice = { explicitBucketBoundaries: BUCKETS };
      const histogram = meter.createHistogram(`${name}_seconds`, { description: name, advice });
      return (labels, ms) => histogram.record(ms / 1000, labels);
    });
    const serializer = new PrometheusSerializer();
    return timeScrapes(timers, async () => serializer.serialize((await reader.collect()).resourceMetrics));
  };
}

const ACCEPT = {
  text: 'text/plain',
  OpenMetrics: 'application/openmetrics-text',
  protobuf: 'application/vnd.google.protobuf;proto=io.prometheus.client.MetricFamily;encoding=delimited',
};

/** Scrapes over loopback, and gives the median of the longest delays of the event loop. */
async function stallOverHttp(headers) {
  const { prometheusHandler } = await import('meterline/prometheus');
  const registry = await newRegistry({ maxSeries: 20_000, traceId: () => '4bf92f3577b34da6a3ce929d0e0e4736' });
  const timer = registry.timer('request', { labelNames: ['id'] });
  for (let i = 0; i < 400_000; i++) timer.labels({ id: i % 20_000 }).update(VALUES[i % VALUES.length]);
  const server = createServer(prometheusHandler(registry)).listen(0, '127.0.0.1');
  await once(server, 'listening');
  const stalls = [];
  while (stalls.length < 5) {
    const delays = monitorEventLoopDelay({ resolution: 1 });
    delays.enable();
    // The monitor sees nothing before its first tick.
    await sleep(5);
    const [response] = await once(get({ host: '127.0.0.1', port: server.address().port, headers }), 'response');
    if (response.statusCode !== 200) throw new Error(`The scrape was answered with ${response.statusCode}.`);
    await once(response.resume(), 'end');
    await sleep(5);
    delays.disable();
    stalls.push(delays.max / 1e6);
  }
  return stalls.sort((a, b) => a - b)[2];
}

const stallRows = [['text', 'identity'], ...Object.keys(ACCEPT).map((format) => [format, 'gzip'])].map(
  ([format, encoding]) => ({
    name: `longest stall, 20,000 series as ${format}${encoding === 'gzip' ? ' with gzip' : ''}`,
    unit: 'ms',
    rounds: 3,
    target: { atMost: 20 },
    contenders: { meterline: () => stallOverHttp({ accept: ACCEPT[format], 'accept-encoding': encoding }) },
  }),
);

export default {
  title: 'Prometheus scrapes',
  method:
    'Collection and text 0.0.4 together, for 1,900 timers of at least 100 values each: as the series of one metric with three ' +
    'labels, and as 1,900 metrics. All libraries have the same 11 buckets, or the same six quantiles. The figure is the best scrape in two seconds of them, or of five. ' +
    'A stall is the longest delay of the event loop while the handler serves 20,000 timer series with exemplars over loopback, ' +
    'garbage collection included; the figure is the median of five scrapes.',
  rows: Object.entries(SHAPES)
    .flatMap(([name, shape]) => [
      {
        name: `1,900 ${name} as histograms`,
        unit: 'ms',
        rounds: 3,
        target: { times: 3 },
        contenders: {
          meterline: ours(shape, 'histogram'),
          ...peers(shape, 'Histogram', { buckets: BUCKETS }),
          OpenTelemetry: openTelemetryScrape(shape),
        },
      },
      {
        name: `1,900 ${name} as summaries`,
        unit: 'ms',
        rounds: 3,
        target: { times: 20 },
        contenders: { meterline: ours(shape, 'summary'), ...peers(shape, 'Summary', { percentiles: PERCENTILES }) },
      },
    ])
    .concat(stallRows),
};
