import fc from 'fast-check';
import { expect, it } from 'vitest';
import { parseDelay, parseDuration, parsePeriod } from '../../src/time/duration.js';

it.each([
  [250, 250],
  ['250', 250],
  ['500ms', 500],
  ['30s', 30_000],
  ['30 seconds', 30_000],
  ['  1 MINUTE ', 60_000],
  ['1\u00a0minute', 60_000],
  ['1h30m', 5_400_000],
  ['1 hour 30 minutes', 5_400_000],
  ['1.5d', 129_600_000],
  ['250 µs', 0.25],
  ['PT30S', 30_000],
  ['pt0.5s', 500],
  ['P1DT2H3M', 93_780_000],
])('reads %j as %d ms', (text, ms) => {
  expect(parseDuration('interval', text)).toBe(ms);
});

it.each(['', 'soon', '-5s', '1,5s', '1..5s', '5 parsecs', 's', '30s!', '1h30', 'P1M', 'PT', -1, NaN, Infinity, null])(
  'refuses %j, naming the option',
  (text) => {
    expect(() => parseDuration('Reporter: interval', text)).toThrow(/^Reporter: interval must be milliseconds or/);
  },
);

it('refuses a period of zero, and a delay that a timer cannot wait for', () => {
  expect(() => parsePeriod('window', '0s')).toThrow('window must be longer than 0, but is "0s".');
  expect(() => parseDelay('interval', '25 days')).toThrow('between 1 ms and 24 days');
  expect(() => parseDelay('interval', 0.5)).toThrow('between 1 ms and 24 days');
});

it('gives a finite duration or its own error for any input', () => {
  const nearMisses = fc.string({ unit: fc.constantFrom(...'0159. smhdptPTe-') });
  fc.assert(
    fc.property(fc.oneof(fc.anything(), fc.string({ unit: 'binary' }), nearMisses), (input) => {
      let ms: number;
      try {
        ms = parseDuration('option', input);
      } catch (error) {
        return error.message.startsWith('option must be');
      }
      return ms >= 0 && ms < Infinity;
    }),
    { numRuns: 3000 },
  );
});
