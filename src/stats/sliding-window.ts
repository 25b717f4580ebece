import { type Distribution, EMPTY, join, merge } from './distribution.js';
import { Recorder } from './recorder.js';

/**
 * Recent values and all values. The window is the open slice and the two before it, each half its length,
 * so a value stays for at least the length and is gone after 1.5 times that.
 */
export class SlidingWindow {
  readonly open = new Recorder();
  #sliceMs = 0;
  closesAt = 0;
  #newer = EMPTY;
  #older = EMPTY;
  /** Every slice that has closed, the two in the window included. */
  #closed = EMPTY;

  /** A length of `Infinity` keeps everything. */
  constructor(lengthMs: number, now: number) {
    this.#sliceMs = lengthMs / 2;
    this.closesAt = now + this.#sliceMs;
  }

  /** Must come before each recording to `open`. */
  advance(now: number): void {
    if (now >= this.closesAt) this.slide(now);
  }

  read(now: number): { window: Distribution; lifetime: Distribution } {
    this.advance(now);
    const open = this.open.read(true);
    return { window: join(join(this.#older, this.#newer), open), lifetime: join(this.#closed, open) };
  }

  private slide(now: number): void {
    const steps = Math.floor((now - this.closesAt) / this.#sliceMs) + 1;
    const slice = this.open.read(false);
    this.open.reset(steps === 1 && slice.count > 0);
    this.#closed = merge(this.#closed, slice);
    this.#older = steps === 1 ? this.#newer : steps === 2 ? slice : EMPTY;
    this.#newer = steps === 1 ? slice : EMPTY;
    this.closesAt += steps * this.#sliceMs;
  }
}
