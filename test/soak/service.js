// The soak test's subject: the demo service with every reporter on, in a process of its own, told what to do over IPC.
import { subscribe } from 'node:diagnostics_channel';
import { createWriteStream } from 'node:fs';
import { devNull } from 'node:os';
import { join } from 'node:path';
import { ConsoleReporter, JsonReporter, LogReporter, MetricRegistry } from 'meterline';
import { startAdminServer } from 'meterline/admin';
import * as reporters from 'meterline/reporters';
import pino from 'pino';
import { startService } from '../../examples/demo/service.js';

const { folder, graphite, statsd, otlp, pushgateway, zabbix } = JSON.parse(process.argv[2]);
const ignore = () => {};
const registry = new MetricRegistry({ onError: ignore });
const service = await startService(registry, { delays: false });
// The default history takes half an hour to fill, and its growth would hide a leak.
const history = { interval: '1s', window: '10s' };
const admin = await startAdminServer({ source: registry, health: service.health, port: 0, history });

// The classic mistake, twice over: a raw path as a label, kept for good and left to expire.
const arrivals = registry.counter('arrivals', { monotonic: true });
const kept = registry.counter('kept', { labelNames: ['path'], monotonic: true });
const expiring = registry.timer('expiring', { labelNames: ['path'], maxSeries: 20, expireAfter: '3s' });
subscribe('http.server.request.start', ({ request, socket }) => {
  if (!service.url.endsWith(`:${socket.localPort}`)) return;
  arrivals.inc();
  kept.labels({ path: request.url }).inc();
  expiring.labels({ path: request.url }).update(request.url.length);
});

const output = createWriteStream(devNull);
const common = { interval: '2s', stopTimeout: '30s', onError: ignore };
const push = { ...common, host: '127.0.0.1', fields: ['count', 'p99'] };
const running = [
  new ConsoleReporter(registry, { ...common, output }),
  new JsonReporter(registry, { ...common, output, deltas: true }),
  new LogReporter(registry, { ...common, logger: pino(output) }),
  new reporters.CsvReporter(registry, { ...common, path: folder }),
  new reporters.HtmlReporter(registry, { ...common, path: join(folder, 'report.html') }),
  new reporters.HdrLogReporter(registry, { ...common, path: join(folder, 'times.hlog') }),
  new reporters.GraphiteReporter(registry, { ...push, port: graphite }),
  new reporters.StatsdReporter(registry, { ...push, port: statsd }),
  new reporters.ZabbixReporter(registry, { ...push, port: zabbix, hostName: 'app' }),
  new reporters.OtlpReporter(registry, { ...common, url: otlp, deltas: true }),
  new reporters.PushgatewayReporter(registry, { ...common, url: pushgateway, job: 'soak' }),
].map((reporter) => reporter.start());

const commands = {
  /** The least of several readings, since a report under way holds its snapshot and its text. */
  async heap() {
    let least = Infinity;
    for (let i = 0; i < 5; i++) {
      await new Promise((resolve) => setTimeout(resolve, 300));
      globalThis.gc();
      const { heapUsed, arrayBuffers } = process.memoryUsage();
      least = Math.min(least, heapUsed + arrayBuffers);
    }
    return least;
  },
  stats: () => Object.fromEntries(running.map((reporter) => [reporter.constructor.name, reporter.stats])),
  /** Stops the reporters for their last reports, and starts them again: they must not keep the process alive. */
  async finish() {
    await Promise.all(running.map((reporter) => reporter.stop()));
    for (const reporter of running) reporter.start();
    await service.close();
    return true;
  },
};
process.on('message', async (command) => process.send(await commands[command]()));
process.send({ url: service.url, admin: admin.url });
