// Which routes are slow, and which fail? A small service measures itself and the calls that it gets.
import { once } from 'node:events';
import { createServer } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { MetricRegistry } from 'meterline';
import { instrumentHttpClient, instrumentServer, statusCounts } from 'meterline/http';

const registry = new MetricRegistry();
const server = createServer(async (request, response) => {
  if (request.url.startsWith('/reports/')) await sleep(30);
  else if (request.url === '/users/0') response.statusCode = 409;
  else if (!request.url.startsWith('/users/')) response.statusCode = 404;
  response.end('done');
});
instrumentServer(server, registry, { routes: ['/users/:id', '/reports/*'], exclude: '/health' });
const client = instrumentHttpClient(registry);

await once(server.listen(0, '127.0.0.1'), 'listening');
for (let i = 0; i < 7; i++) {
  for (const path of [`/users/${i}`, `/reports/2026/${i}`, `/typo-${i}`, '/health']) {
    await (await fetch(`http://127.0.0.1:${server.address().port}${path}`)).text();
  }
}
client.stop();
await once(server.close(), 'close');

const snapshot = registry.snapshot();
console.log(statusCounts(snapshot));
for (const { name, series } of snapshot.metrics.filter((metric) => metric.type === 'timer')) {
  console.log(`\n${name}`);
  console.table(series.map(({ labels, count, p99 }) => ({ ...labels, count, 'p99 (ms)': Number(p99.toFixed(1)) })));
}
