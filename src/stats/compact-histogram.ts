// The package's index file reads `window` where there is no `process`, and loads pako and WebAssembly. This one does not.
import { JsHistogram } from 'hdr-histogram-js/dist/JsHistogram.js';

export type Counts = Uint8Array | Uint16Array | Uint32Array | Float64Array;

/** At two significant digits, HdrHistogram cuts each doubling into this many bins, at most 0.79% wide. */
const OCTAVE = 128;
/** Enough for scaled values up to 2^101. Larger ones share the last bin. */
export const BIN_COUNT = 95 * OCTAVE;

const float = new Float64Array([1]);
const words = new Uint32Array(float.buffer);
const HIGH_WORD = words[1] ? 1 : 0;

/** The narrowest array that holds counts up to `largest`. */
export function countsFor(largest: number, length: number): Counts {
  if (largest < 2 ** 8) return new Uint8Array(length);
  if (largest < 2 ** 16) return new Uint16Array(length);
  return largest < 2 ** 32 ? new Uint32Array(length) : new Float64Array(length);
}

const NO_COUNTS = new Uint8Array(0);

/**
 * An HdrHistogram of two significant digits with the stock class's bins, and two changes: it finds a bin
 * from the bits of the float, and it stores only the octaves in use, in counts that widen on demand.
 */
export class CompactHistogram extends JsHistogram {
  /** The bin that `counts[0]` stands for. */
  first = 0;
  counts: Counts = NO_COUNTS;
  #capacity = 0xff;

  constructor() {
    super(1, 2, 2);
    // The stock sizing stops at 2^53, though its bin arithmetic holds for any float.
    this.countsArrayLength = BIN_COUNT;
  }

  override countsArrayIndex(value: number): number {
    if (value < OCTAVE) return value | 0;
    float[0] = value;
    // The exponent and the top seven bits of the mantissa, side by side, count bins; 2^7 is bin 128.
    const index = ((words[HIGH_WORD] as number) >>> 13) - (1023 + 6) * OCTAVE;
    return index < BIN_COUNT ? index : BIN_COUNT - 1;
  }

  /** The lowest value of a bin, by the same bits in reverse. */
  override valueFromIndex(index: number): number {
    if (index < OCTAVE) return index;
    words[1 - HIGH_WORD] = 0;
    words[HIGH_WORD] = (index + (1023 + 6) * OCTAVE) << 13;
    return float[0] as number;
  }

  getCountAtIndex(index: number): number {
    return this.counts[index - this.first] ?? 0;
  }

  /** Counts the value, and no more: the stock class's rounded total, minimum and maximum are not kept up. */
  override recordValue(value: number): void {
    this.incrementCountAtIndex(this.countsArrayIndex(value));
  }

  incrementCountAtIndex(index: number): void {
    const { counts } = this;
    const at = index - this.first;
    if (at >= 0 && at < counts.length && (counts[at] as number) < this.#capacity) (counts[at] as number)++;
    else this.addToCountAtIndex(index, 1);
  }

  addToCountAtIndex(index: number, count: number): void {
    this.setCountAtIndex(index, this.getCountAtIndex(index) + count);
  }

  setCountAtIndex(index: number, count: number): void {
    const old = this.counts;
    const octave = index - (index % OCTAVE);
    if (!old.length) this.first = octave;
    const first = Math.min(this.first, octave);
    const length = Math.max(this.first + old.length, octave + OCTAVE) - first;
    if (length > old.length || count > this.#capacity) {
      this.counts = countsFor(Math.max(count, this.#capacity), length);
      this.counts.set(old, this.first - first);
      this.first = first;
      this.#capacity = 2 ** (8 * this.counts.BYTES_PER_ELEMENT) - 1;
    }
    this.counts[index - first] = count;
  }

  clearCounts(): void {
    this.counts.fill(0);
  }

  /** Storage follows the values by itself, and the range is fixed. */
  resize(): void {}

  copyCorrectedForCoordinatedOmission(expectedInterval: number): CompactHistogram {
    const copy = new CompactHistogram();
    copy.addWhileCorrectingForCoordinatedOmission(this, expectedInterval);
    return copy;
  }

  protected _getEstimatedFootprintInBytes(): number {
    return 1024 + this.counts.byteLength;
  }
}
