import fc from 'fast-check';
import { afterEach, beforeEach, expect, it, vi } from 'vitest';
import { ScheduledReporter } from '../../../src/entry/index.js';
import { HtmlReporter, startReporters } from '../../../src/entry/reporters.js';
import { MemoryReporter } from '../../../src/entry/testing.js';
import { builtInTypes } from '../../../src/reporters/config/built-in-types.js';
import { SHARED_KEYS } from '../../../src/reporters/config/shared-keys.js';
import { testRegistry } from '../../support/registry.js';

// An arbitrary host or path must never be reported to.
beforeEach(() => {
  const start = vi.spyOn(ScheduledReporter.prototype, 'start').mockReturnThis();
  // Its own `start` also arranges a report at exit.
  vi.spyOn(HtmlReporter.prototype, 'start').mockImplementation(start);
});
afterEach(() => vi.restoreAllMocks());

const anything = fc.anything({
  maxDepth: 2,
  withNullPrototype: true,
  withBigInt: true,
  withDate: true,
  withMap: true,
  withSparseArray: true,
});
const value = fc.oneof(
  anything,
  fc.string({ unit: 'binary' }),
  fc.constantFrom('1s', '10', 'true', 'ms', 'count', 'stderr', 'http://127.0.0.1'),
);
const section = (keys) =>
  fc.dictionary(fc.constantFrom(...Object.keys({ ...keys, ...SHARED_KEYS })), value, { maxKeys: 2 });
const reporter = fc.oneof(
  ...Object.entries(builtInTypes()).map(([type, { keys }]) => section(keys).map((own) => ({ type, ...own }))),
);

it('starts every reporter of any input, or none and says where the fault is', () => {
  const config = fc.oneof(anything, section({}), fc.record({ reporters: fc.array(anything) }), {
    weight: 7,
    arbitrary: fc.record({ reporters: fc.array(reporter, { minLength: 1, maxLength: 2 }) }),
  });
  const outcomes = { started: 0, refused: 0 };
  const property = fc.property(config, (input) => {
    const { start } = ScheduledReporter.prototype;
    start.mockClear();
    let count = 0;
    try {
      count = startReporters(testRegistry().registry, input).reporters.length;
      if (count) outcomes.started++;
    } catch (error) {
      outcomes.refused++;
      expect(error.message).toMatch(/^config.*( must | has | cannot | means )/s);
    }
    expect(start).toHaveBeenCalledTimes(count);
  });
  fc.assert(property, { numRuns: 3000 });
  expect(Math.min(outcomes.started, outcomes.refused)).toBeGreaterThan(100);
});

it('reads the same whatever the case and the spaces round keys and words', () => {
  const clean = {
    type: 'probe',
    frequency: '90 seconds',
    durationUnit: 'micros',
    deltas: 'true',
    fields: 'm1Rate, p99',
    retries: '12',
  };
  const space = fc.string({ unit: fc.constantFrom(' ', '\t', '\u00a0', '\ufeff', '\r'), maxLength: 2 });
  const messy = (text) => fc.tuple(space, fc.mixedCase(fc.constant(text)), space).map((parts) => parts.join(''));
  const entries = fc.tuple(...Object.entries(clean).map((pair) => fc.tuple(...pair.map(messy))));
  const property = fc.property(entries, (pairs) => {
    const create = vi.fn((source) => new MemoryReporter(source));
    startReporters(
      testRegistry().registry,
      { reporters: [Object.fromEntries(pairs)] },
      { types: { probe: { keys: { retries: 'number' }, create } } },
    );
    expect(create.mock.calls[0][1]).toEqual({
      interval: 90_000,
      durationUnit: 'microseconds',
      deltas: true,
      fields: ['m1Rate', 'p99'],
      retries: 12,
    });
  });
  fc.assert(property);
});
