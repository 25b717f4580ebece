import type { Instrumentation } from './options.js';

// A registered symbol, because a hot reload may load this module again.
const RUNNING = Symbol.for('meterline.http.running');

/** Stops what was started on `target` for the same `metric` before, and starts anew: set-up that runs twice counts once. */
export function supersede(target: object, metric: object, start: () => () => void): Instrumentation {
  if (!Object.hasOwn(target, RUNNING)) Object.defineProperty(target, RUNNING, { value: new WeakMap() });
  const running = (target as { [RUNNING]: WeakMap<object, Instrumentation> })[RUNNING];
  running.get(metric)?.stop();
  const release = start();
  const instrumentation: Instrumentation = {
    stop() {
      if (running.get(metric) !== instrumentation) return;
      running.delete(metric);
      release();
    },
  };
  running.set(metric, instrumentation);
  return instrumentation;
}
