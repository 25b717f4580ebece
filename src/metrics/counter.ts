import type { CounterSnapshot } from '../snapshot/types.js';
import { FINITE, NOT_NEGATIVE, Series } from './series.js';
import type { Counter } from './types.js';

export class CounterSeries extends Series implements Counter {
  #count = 0;

  get count(): number {
    return this.forReading().#count;
  }

  inc(n = 1): void {
    if (Number.isFinite(n) && n >= 0) this.forRecording().#count += n;
    else if (Number.isFinite(n) && !this.definition.monotonic) {
      this.definition.isLevel = true;
      this.forRecording().#count += n;
    } else this.reject(n, this.definition.monotonic ? `${NOT_NEGATIVE}, being monotonic` : FINITE);
  }

  dec(n = 1): void {
    this.inc(typeof n === 'number' ? -n : n);
  }

  read(): CounterSnapshot {
    const { labels, startTime } = this.identity;
    return Object.freeze({ labels, startTime, count: this.#count });
  }
}
