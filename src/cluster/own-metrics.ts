import { MetricRegistry } from '../metrics/registry.js';
import type { RegistrySnapshot } from '../snapshot/types.js';
import type { Clock } from '../time/clock.js';
import type { Contributor } from './merged-series.js';

const STATES = ['fresh', 'stale', 'silent'] as const;

/** What an aggregator tells about its workers. */
export class OwnMetrics implements Contributor {
  readonly name = undefined;
  readonly state = 'fresh';
  readonly #registry: MetricRegistry;
  readonly refused: { inc(): void };

  constructor(clock: Clock) {
    this.#registry = new MetricRegistry({ clock });
    this.refused = this.#registry.counter('cluster.messages.refused', {
      description: 'Messages from workers that were malformed or of another version',
      monotonic: true,
    });
  }

  read(workers: readonly Contributor[]): RegistrySnapshot {
    const registry = this.#registry;
    const counts = registry.gauge('cluster.workers', { description: 'Workers by state', labelNames: ['state'] });
    for (const state of STATES) counts.labels({ state }).set(workers.filter((one) => one.state === state).length);
    registry.remove('cluster.worker.stale');
    const stale = registry.gauge('cluster.worker.stale', {
      description: '1 if the worker missed the latest collection, otherwise 0',
      labelNames: ['worker'],
      aggregate: 'max',
    });
    for (const { name = '', state } of workers) {
      const gauge = stale.labels({ worker: name });
      gauge.set(gauge.value || state === 'stale');
    }
    return registry.snapshot();
  }
}
