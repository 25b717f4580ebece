// The soak test's subject: the demo service with every reporter and both bridges on, in a process of its own, told what to do over IPC.
import { subscribe } from 'node:diagnostics_channel';
import { createWriteStream } from 'node:fs';
import { createRequire } from 'node:module';
import { devNull } from 'node:os';
import { join } from 'node:path';
import { getHeapCodeStatistics } from 'node:v8';
import { ConsoleReporter, JsonReporter, LogReporter, MetricRegistry } from 'meterline';
import { startAdminServer } from 'meterline/admin';
import { FindingsReporter } from 'meterline/findings';
import { meterProvider } from 'meterline/opentelemetry';
import { includePromClient } from 'meterline/prom-client';
import * as reporters from 'meterline/reporters';
import pino from 'pino';
import { startService } from '../../examples/demo/service.js';

const { folder, graphite, statsd, otlp, pushgateway, zabbix } = JSON.parse(process.argv[2]);
const ignore = () => {};
const registry = new MetricRegistry({ onError: ignore });
const service = await startService(registry, { delays: false });
// At their default sizes, the history and the subjects of findings take long to fill, and their growth would hide a leak.
const history = { interval: '1s', window: '10s' };
const findings = { maxSubjects: 200 };
const admin = await startAdminServer({
  source: registry,
  health: service.health,
  port: 0,
  history,
  findings,
  onError: (error) => error.message.includes('watch 200 subjects') || console.error(error),
});

// The classic mistake, twice over: a raw path as a label, kept for good and left to expire.
const arrivals = registry.counter('arrivals', { monotonic: true });
const kept = registry.counter('kept', { labelNames: ['path'], monotonic: true });
// A reporter of deltas remembers 1,000 series that are gone. This many expire within the first round.
const expiring = registry.timer('expiring', { labelNames: ['path'], maxSeries: 200, expireAfter: '2s' });
// And timings that are never stopped.
const abandoned = registry.timer('abandoned', { inFlight: true });

// Libraries that make the same mistake through OpenTelemetry's API, and through prom-client.
const meter = meterProvider(registry.scope('otel')).getMeter('library');
const otelCalls = meter.createCounter('calls');
const otelTimes = meter.createHistogram('duration', { unit: 's' });
let latestPath = '';
meter.createObservableGauge('latest').addCallback((result) => result.observe(1, { path: latestPath }));
const prom = createRequire(new URL('../stacks/package.json', import.meta.url))('prom-client15');
const promTimes = new prom.Histogram({ name: 'prom_duration_seconds', help: 'Of each request' });
const promLatest = new prom.Gauge({ name: 'prom_latest', help: 'The latest path', labelNames: ['path'] });
includePromClient(registry, prom.register);

subscribe('http.server.request.start', ({ request, socket }) => {
  if (!service.url.endsWith(`:${socket.localPort}`)) return;
  arrivals.inc();
  kept.labels({ path: request.url }).inc();
  expiring.labels({ path: request.url }).update(request.url.length);
  abandoned.start();
  latestPath = request.url;
  otelCalls.add(1, { [request.url.length % 2 ? 'path' : 'url']: request.url });
  otelTimes.record(request.url.length / 1000, { length: request.url.length % 8 });
  promTimes.observe(request.url.length / 1000);
  promLatest.reset();
  promLatest.set({ path: request.url }, 1);
});

const output = createWriteStream(devNull);
const common = { interval: '1h', stopTimeout: '30s', onError: ignore };
const push = { ...common, host: '127.0.0.1', fields: ['count', 'p99'] };
const running = [
  new ConsoleReporter(registry, { ...common, output }),
  new JsonReporter(registry, { ...common, output, deltas: true }),
  new LogReporter(registry, { ...common, logger: pino(output) }),
  new FindingsReporter(registry, { ...common, ...findings, onFinding: ignore }),
  new reporters.CsvReporter(registry, { ...common, path: folder }),
  new reporters.HtmlReporter(registry, { ...common, path: join(folder, 'report.html') }),
  new reporters.HdrLogReporter(registry, { ...common, path: join(folder, 'times.hlog') }),
  new reporters.GraphiteReporter(registry, { ...push, port: graphite }),
  new reporters.StatsdReporter(registry, { ...push, port: statsd }),
  new reporters.ZabbixReporter(registry, { ...push, port: zabbix, hostName: 'app' }),
  new reporters.OtlpReporter(registry, { ...common, url: otlp, deltas: true }),
  new reporters.PushgatewayReporter(registry, { ...common, url: pushgateway, job: 'soak' }),
].map((reporter) => reporter.start());

// A report under way holds its snapshot and its text, so the reports are driven from here, where they can be paused.
let isPaused = false;
const reportAll = () => Promise.all(running.map((reporter) => reporter.report()));
const reporting = setInterval(() => isPaused || reportAll(), 2000);

const commands = {
  /** The heap with no report under way, and the part of it that is V8's compiled code. */
  async heap() {
    isPaused = true;
    await reportAll();
    // The admin server's sample may be under way, so this is the least of several readings.
    let total = Infinity;
    for (let i = 0; i < 5; i++) {
      await new Promise((resolve) => setTimeout(resolve, 300));
      globalThis.gc();
      const { heapUsed, arrayBuffers } = process.memoryUsage();
      total = Math.min(total, heapUsed + arrayBuffers);
    }
    isPaused = false;
    const code = getHeapCodeStatistics();
    return { total, code: code.code_and_metadata_size + code.bytecode_and_metadata_size };
  },
  stats: () => Object.fromEntries(running.map((reporter) => [reporter.constructor.name, reporter.stats])),
  /** Stops the reporters for their last reports, and starts them again: they must not keep the process alive. */
  async finish() {
    clearInterval(reporting);
    await Promise.all(running.map((reporter) => reporter.stop()));
    for (const reporter of running) reporter.start();
    await service.close();
    return true;
  },
};
process.on('message', async (command) => process.send(await commands[command]()));
process.send({ url: service.url, admin: admin.url });
