// Express: full route templates through nested routers, a label of one's own, and errors by class.
import { once } from 'node:events';
import express from 'express';
import { MetricRegistry } from 'meterline';
import { expressMetrics } from 'meterline/http';

const registry = new MetricRegistry();
const metrics = expressMetrics(registry, { labels: { plan: (request) => request.plan } });

const repos = express.Router().get('/:repo', (request, response) => {
  request.plan = request.params.repo === 'rocket' ? 'pro' : 'free';
  if (request.params.repo === 'broken') throw new RangeError('no such branch');
  response.json({ name: request.params.repo });
});
const app = express()
  .use(metrics)
  .use('/orgs/:org/repos', repos)
  .use(metrics.errors)
  .use((error, _request, response, _next) => response.status(500).send(error.message));

const server = app.listen(0, '127.0.0.1');
await once(server, 'listening');
for (const path of ['acme/repos/rocket', 'acme/repos/anvil', 'initech/repos/stapler', 'initech/repos/broken']) {
  await (await fetch(`http://127.0.0.1:${server.address().port}/orgs/${path}`)).text();
}
await once(server.close(), 'close');

for (const { name, series } of registry.snapshot().metrics) {
  if (!/duration|exceptions/.test(name)) continue;
  console.log(name);
  console.table(series.map(({ labels, count }) => ({ ...labels, count })));
}
