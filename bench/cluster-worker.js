// A worker of the cluster suite: 1,000 timers of 100 values each, in the library that its parent names.
import { latencies } from './measure.js';
import { newRegistry } from './peers.js';

const { LIBRARY, SEED } = process.env;
let record;
if (LIBRARY === 'meterline') {
  const registry = await newRegistry();
  (await import('meterline/cluster')).shareWithParent(registry);
  const timer = registry.timer('work', { labelNames: ['id'] });
  record = (id, ms) => timer.labels({ id }).update(ms);
} else {
  const { AggregatorRegistry, Histogram } = await import(LIBRARY);
  new AggregatorRegistry();
  const { buckets } = (await newRegistry()).timer('work').snapshot();
  const histogram = new Histogram({ name: 'work', help: 'work', labelNames: ['id'], buckets: buckets.bounds });
  record = (id, ms) => histogram.observe({ id }, ms);
}
for (const [i, ms] of latencies(100_000, Number(SEED)).entries()) record(i % 1000, ms);
process.send('ready');
