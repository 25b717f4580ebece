/** Recorded values, and the truth about them, worked out without the code under test. */
import fc from 'fast-check';
import { testRegistry } from './registry.js';

/** Zero, or a magnitude from 1e-9 to 1e15 with either sign. */
export const anyMagnitude = fc
  .tuple(fc.constantFrom(1, 1, 1, -1, 0), fc.integer({ min: -9e6, max: 15e6 }))
  .map(([sign, exponent]) => sign * 10 ** (exponent / 1e6));

export function valueOfRank(values, perMille) {
  return values.toSorted((a, b) => a - b)[Math.max(1, Math.ceil((perMille * values.length) / 1000)) - 1];
}

export const isWithinOnePercent = (truth) => (value) => Math.abs(value - truth) <= Math.abs(truth) / 100;

export function histogramOf(values, options = {}) {
  const histogram = testRegistry().registry.histogram('h', options);
  for (const value of values) histogram.update(value);
  return histogram;
}
