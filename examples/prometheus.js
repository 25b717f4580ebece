// Serves /metrics from a plain server, and scrapes it as Prometheus would. See prometheus/ for the server's side.
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { MetricRegistry } from 'meterline';
import { prometheusHandler, renderPrometheus } from 'meterline/prometheus';

// A real service returns the id of the current trace here.
const registry = new MetricRegistry({ traceId: () => randomUUID().replaceAll('-', '') });
const orders = registry.meter('orders.placed', { description: 'Orders that were paid for' });
const queries = registry.timer('db.query', {
  description: 'Time of a database query',
  labelNames: ['table'],
  buckets: [10, 100, 1000],
});
for (let i = 1; i <= 200; i++) {
  orders.mark();
  queries.labels({ table: 'orders' }).update(i % 50 ? 2 + (i % 20) : 400);
}

const server = createServer(prometheusHandler(registry)).listen(0, '127.0.0.1');
await once(server, 'listening');
const response = await fetch(`http://127.0.0.1:${server.address().port}/metrics`, {
  headers: { accept: 'application/openmetrics-text;version=1.0.0' },
});
console.log(`${response.headers.get('content-type')}, sent as ${response.headers.get('content-encoding')}:\n`);
console.log(await response.text());
server.close();

console.log('The timer as a summary:\n');
console.log(await renderPrometheus(registry, { include: 'db.*', distributions: 'summary' }));
