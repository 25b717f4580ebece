import { History } from '../charts/history.js';
import { type ErrorSink, failure } from '../errors/sink.js';
import type { RegistrySnapshot } from '../snapshot/types.js';
import { finishPaced } from '../time/pace.js';
import { every } from '../time/timers.js';
import type { Collect } from './collection.js';
import type { HistoryLimits } from './options.js';

/** Holds the sampler weakly, so that one whose handler a hot reload has dropped ends by itself. */
function schedule(interval: number, held: WeakRef<Sampler>): () => void {
  const cancel = every(interval, () => {
    const sampler = held.deref();
    if (sampler) sampler.sample();
    else cancel();
  });
  return cancel;
}

/** Feeds a sliding history from a source, now and at a fixed rate, without keeping the process alive. */
export class Sampler {
  readonly history: History;
  readonly limits: HistoryLimits;
  readonly stop: () => void;
  /** The last snapshot that was collected. */
  latest: RegistrySnapshot | undefined;
  /** Whether the last collection failed. */
  failing = false;
  /** Called after each collection, whether or not it failed. It must not throw. */
  onSample: (() => void) | undefined;
  readonly #collect: Collect;
  readonly #sink: ErrorSink;
  #running: Promise<void> | undefined;

  constructor(collect: Collect, limits: HistoryLimits, always: (name: string) => boolean, sink: ErrorSink) {
    this.history = new History({ points: limits.points, maxSeries: limits.maxSeries, whenFull: 'slide', always });
    this.limits = limits;
    this.#collect = collect;
    this.#sink = sink;
    this.stop = schedule(limits.interval, new WeakRef(this));
    this.sample();
  }

  /** Samples never overlap: the next point then covers a longer time. */
  sample(): void {
    this.#running ??= Promise.resolve()
      .then(this.#collect)
      .then(async (snapshot) => {
        await finishPaced(this.history.record(snapshot));
        this.latest = snapshot;
        this.failing = false;
      })
      .catch((error) => {
        this.failing = true;
        this.#sink(failure('The history could not collect the metrics', error), 'history');
      })
      .then(() => {
        this.#running = undefined;
        this.onSample?.();
      });
  }
}
