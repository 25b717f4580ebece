import cluster from 'node:cluster';
import { once } from 'node:events';
import { fileURLToPath } from 'node:url';
import { bytesInUse } from '../measure.js';

const WORKERS = 8;
const PEERS = ['prom-client', '@prometheus-io/client', '@platformatic/prom-client'];

/** The workers end when this process does. */
async function startWorkers(LIBRARY) {
  cluster.setupPrimary({ exec: fileURLToPath(new URL('../cluster-worker.js', import.meta.url)), args: [] });
  const workers = Array.from({ length: WORKERS }, (_, i) => cluster.fork({ LIBRARY, SEED: i + 1 }));
  // A peer's own messages arrive here too.
  const ready = (worker) =>
    new Promise((resolve) => worker.on('message', (message) => message === 'ready' && resolve()));
  await Promise.all(workers.map(ready));
  return workers;
}

/** Gives a function that collects from all workers and renders the result as Prometheus text. */
async function scraper(library) {
  let render;
  if (library === 'meterline') {
    const all = new (await import('meterline/cluster')).ClusterAggregator({ followCluster: true, timeout: '1m' });
    const { renderPrometheus } = await import('meterline/prometheus');
    render = () => renderPrometheus(all);
  } else {
    const all = new (await import(library)).AggregatorRegistry();
    render = () => all.clusterMetrics();
  }
  return async (generations = 1) => {
    const count = /_count\{id="999"\} (\d+)/.exec(await render())?.[1];
    if (Number(count) !== 100 * WORKERS * generations) throw new Error(`${library} counted ${count}`);
  };
}

/** The median of a figure over several scrapes, each of which is watched for its longest stall of the event loop. */
const timing = (figure) => async (library) => {
  const scrape = await scraper(library);
  await startWorkers(library);
  const runs = [];
  for (let run = 0; run < 12; run++) {
    const start = performance.now();
    let [last, stall] = [start, 0];
    const tick = () => {
      stall = Math.max(stall, performance.now() - last);
      last = performance.now();
    };
    const ticking = setInterval(tick, 1);
    await scrape();
    tick();
    clearInterval(ticking);
    runs.push({ total: last - start, stall }[figure]);
  }
  return runs.slice(5).sort((a, b) => a - b)[3];
};

const memory = (restarts) => async (library) => {
  const scrape = await scraper(library);
  const before = await bytesInUse();
  for (let generation = 1; ; generation++) {
    const workers = await startWorkers(library);
    await scrape(generation);
    if (generation > restarts) break;
    await Promise.all(workers.map((worker) => once(worker.disconnect(), 'exit')));
  }
  const after = await bytesInUse();
  await scrape(restarts + 1);
  return (after - before) / 2 ** 20;
};

function row(name, unit, measure, libraries = ['meterline', ...PEERS], rounds = 3) {
  return { name, unit, rounds, contenders: Object.fromEntries(libraries.map((one) => [one, () => measure(one)])) };
}

export default {
  title: 'A cluster',
  method:
    'Eight cluster workers each have 1,000 labelled timers of 100 values, with the same buckets in every library. A scrape asks them ' +
    'all, merges and renders Prometheus text; its figures are the median of seven. The peers merge bucket counts only. ' +
    "meterline also merges whole distributions, and keeps each worker's last report, so that totals outlive it.",
  rows: [
    row('a scrape', 'ms', timing('total')),
    row('longest stall of the parent in a scrape', 'ms', timing('stall')),
    row('memory that the parent keeps', 'MB', memory(0), undefined, 1),
    row('the same after 8 restarts', 'MB', memory(1), ['meterline'], 1),
    row('the same after 40 restarts', 'MB', memory(5), ['meterline'], 1),
  ],
};
