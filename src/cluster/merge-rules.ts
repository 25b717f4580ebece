/** Which series of different workers are one, and which outlive their worker. */
import type { Labels, MetricSnapshot } from '../snapshot/types.js';

export const WORKER = 'worker';

/** A gauge, and a counter that goes down, describe a worker's present state, which ends with it. The rest are totals. */
export function isTotal(metric: MetricSnapshot): boolean {
  return metric.type !== 'gauge' && !metric.isLevel;
}

export function isKeptApart(metric: MetricSnapshot): boolean {
  return metric.type === 'gauge' && metric.aggregate === 'worker';
}

/** Words such as `gauge in bytes`, which are equal for two metrics of one name exactly when they can be merged. */
export function kindKey(metric: MetricSnapshot): string {
  const { type, unit } = metric;
  const variant = isKeptApart(metric) ? 'per-worker ' : type === 'counter' && metric.monotonic ? 'monotonic ' : '';
  return variant + type + (unit === undefined || type === 'timer' ? '' : ` in ${unit}`);
}

/** A `worker` label that the series has of its own stays, behind ours. */
export function withWorker(labels: Labels, name: string): Labels {
  return { ...labels, [WORKER]: Object.hasOwn(labels, WORKER) ? `${name}/${labels[WORKER]}` : name };
}

/** A default label tells series apart too, if workers give it different values. */
export function addDistinguishing(names: Set<string>, first: Labels, other: Labels): void {
  if (first === other) return;
  for (const name of [...Object.keys(first), ...Object.keys(other)]) if (first[name] !== other[name]) names.add(name);
}
