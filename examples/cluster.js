// Three workers, one of them slow. The parent gets the true percentiles of all their jobs, and totals that outlive them.
import cluster from 'node:cluster';
import { once } from 'node:events';
import { MetricRegistry } from 'meterline';
import { ClusterAggregator, shareWithParent } from 'meterline/cluster';

if (cluster.isPrimary) {
  const merged = new ClusterAggregator({ followCluster: true });
  const apart = new ClusterAggregator({ followCluster: true, perWorker: true });
  const workers = [1, 1, 20].map((SLOWNESS) => cluster.fork({ SLOWNESS }));
  await Promise.all(workers.map((worker) => once(worker, 'message')));

  const rows = {};
  const note = async (source, title) => {
    for (const { labels, count, p50, p99 } of (await source.collect()).metrics.find(({ name }) => name === 'job')
      .series) {
      rows[title ?? `worker ${labels.worker}`] = { count, 'p50 (ms)': Math.round(p50), 'p99 (ms)': Math.round(p99) };
    }
  };
  await note(apart);
  await note(merged, 'all');
  workers[2].process.kill('SIGKILL');
  await once(workers[2], 'exit');
  await note(merged, 'all, once worker 3 is killed');
  console.table(Object.fromEntries(Object.entries(rows).sort()));
  cluster.disconnect();
} else {
  const registry = new MetricRegistry();
  shareWithParent(registry);
  const slowness = Number(process.env.SLOWNESS);
  for (let i = 0; i < 1000 / slowness; i++) registry.timer('job').update((1 + (i % 10)) * slowness);
  process.send('done');
}
