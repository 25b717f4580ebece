/** Finding batch jobs in a snapshot by the names of their metrics, whatever prefix or process they come through. */
import type { MetricSnapshot, RegistrySnapshot } from '../snapshot/types.js';
import type { Work } from '../time/pace.js';

const OF_RUN = ['', '.status', '.start.time', '.elapsed', '.error'];
/** What follows a step's name in the metrics that the report draws over time. */
export const CHARTED_OF_STEP = [
  ...['.read', '.process', '.write'].flatMap((phase) => [phase, `${phase}.error`, `${phase}.skip`]),
  ...['.chunk', '.items.read', '.items.written'],
];
const OF_JOB = [...OF_RUN, '.failure'];
const OF_STEP = [
  ...OF_RUN,
  ...CHARTED_OF_STEP,
  ...['.chunk.error', '.items.filtered', '.items.done', '.items.expected', '.items.rate'],
  ...['.progress', '.remaining', '.bottleneck'],
];

export interface JobNames {
  readonly metrics: ReadonlyMap<string, MetricSnapshot>;
  /** The full names of each job's steps. */
  readonly jobs: ReadonlyMap<string, readonly string[]>;
  /** The metrics that belong to no job. */
  readonly others: readonly MetricSnapshot[];
}

export function* findJobs(snapshot: RegistrySnapshot): Work<JobNames> {
  const metrics = new Map<string, MetricSnapshot>();
  for (const metric of snapshot.metrics) {
    metrics.set(metric.name, metric);
    yield;
  }
  const hasGauge = (name: string, label: string): boolean =>
    metrics.get(name)?.type === 'gauge' && metrics.get(name)?.labelNames.includes(label) === true;
  const jobs = new Map<string, string[]>();
  const owned = new Set<string>();
  // By name, a job comes before its steps.
  for (const { name, type } of snapshot.metrics) {
    yield;
    if (type !== 'timer' || !hasGauge(`${name}.status`, 'status')) continue;
    const job =
      hasGauge(`${name}.bottleneck`, 'phase') && [...jobs.keys()].findLast((one) => name.startsWith(`${one}.`));
    if (job) jobs.get(job)?.push(name);
    else if (hasGauge(`${name}.failure`, 'error')) jobs.set(name, []);
    else continue;
    for (const suffix of job ? OF_STEP : OF_JOB) owned.add(name + suffix);
  }
  return { metrics, jobs, others: snapshot.metrics.filter(({ name }) => !owned.has(name)) };
}
