import type { RegistrySnapshot } from '../snapshot/types.js';
import { after, timedOut } from '../time/timers.js';

/** Settles as `work` does, or rejects after `ms`. Unlike `within`, the wait does not keep the process alive. */
export function inBackground<T>(ms: number, work: PromiseLike<T> | T): Promise<T> {
  return new Promise((resolve, reject) => {
    const cancel = after(ms, () => reject(timedOut(ms)));
    Promise.resolve(work).then(resolve, reject).then(cancel);
  });
}

export type Collect = () => Promise<RegistrySnapshot>;

/** Whoever asks while a collection is under way gets that one. */
export function sharedCollection(collect: Collect, timeout: number): Collect {
  let running: Promise<RegistrySnapshot> | undefined;
  return () => {
    running ??= inBackground(timeout, collect()).finally(() => {
      running = undefined;
    });
    return running;
  };
}
