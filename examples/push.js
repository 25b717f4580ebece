// Pushes one registry to Graphite, StatsD and OTLP receivers, which it starts itself, and takes them down for one report.
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { createServer as createHttpServer } from 'node:http';
import { createServer } from 'node:net';
import { json, text } from 'node:stream/consumers';
import { MetricRegistry } from 'meterline';
import { GraphiteReporter, OtlpReporter, StatsdReporter } from 'meterline/reporters';

const host = '127.0.0.1';

function print(backEnd, lines) {
  for (const line of lines.trim().split('\n')) console.log(`  ${backEnd.padEnd(8)} ${line}`);
}

/** Stand-ins for the real back ends, which print what they get. Port 0 is any free one. */
async function startReceivers(ports = [0, 0, 0]) {
  const graphite = createServer(async (socket) => print('Graphite', await text(socket)));
  const statsd = createSocket('udp4', (packet) => print('StatsD', `${packet}`));
  const otlp = createHttpServer(async (request, response) => {
    for (const { name, exponentialHistogram } of (await json(request)).resourceMetrics[0].scopeMetrics[0].metrics) {
      const [{ count, sum }] = exponentialHistogram.dataPoints;
      print('OTLP', `${name}: an exponential histogram of ${count} values, ${sum} s in all`);
    }
    response.setHeader('connection', 'close').end('{}');
  });
  const servers = [graphite.listen(ports[0], host), statsd.bind(ports[1], host), otlp.listen(ports[2], host)];
  await Promise.all(servers.map((server) => once(server, 'listening')));
  return {
    ports: servers.map((server) => server.address().port),
    close: () => Promise.all(servers.map((server) => once(server.close(), 'close'))),
  };
}

let receivers = await startReceivers();
const { ports } = receivers;

const registry = new MetricRegistry();
const checkout = registry.timer('checkout', { labelNames: ['payment'] }).labels({ payment: 'card' });

// A service would call start() on each, and await stop() when it shuts down.
const common = { prefix: 'shop', fields: ['count', 'p99'], onError: (error) => print('onError', error.message) };
const reporters = [
  new GraphiteReporter(registry, { ...common, host, port: ports[0] }),
  new StatsdReporter(registry, { ...common, host, port: ports[1], tags: true }),
  new OtlpReporter(registry, { ...common, url: `http://${host}:${ports[2]}`, deltas: true, compression: 'none' }),
];

async function sellAndReport(title, orders) {
  console.log(title);
  for (let order = 1; order <= orders; order++) checkout.update(order * 10);
  for (const reporter of reporters) await reporter.report();
}

await sellAndReport('5 orders', 5);

await receivers.close();
await sellAndReport('10 more, while the back ends are down', 10);

receivers = await startReceivers(ports);
await sellAndReport('20 more: Graphite gets the totals that it missed, and the deltas make up for the gap', 20);

await Promise.all(reporters.map((reporter) => reporter.stop()));
await receivers.close();
