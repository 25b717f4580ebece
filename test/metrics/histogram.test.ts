import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { oneSeries, testRegistry } from '../support/registry.js';
import { anyMagnitude, histogramOf, isWithinOnePercent, valueOfRank } from '../support/values.js';

const ABSENT = { min: undefined, max: undefined, mean: undefined, stddev: undefined, p50: undefined, p999: undefined };

describe('statistics', () => {
  it("gives Dropwizard's figures for 1 to 100, with quantiles by rank", () => {
    const snapshot = histogramOf(Array.from({ length: 100 }, (_, i) => i + 1)).snapshot();
    expect(snapshot).toMatchObject({ count: 100, sum: 5050, min: 1, max: 100, mean: 50.5 });
    expect(snapshot).toMatchObject({ p50: 50, p75: 75, p95: 95, p98: 98, p99: 99, p999: 100 });
    expect(snapshot.stddev).toBeCloseTo(29.011491975882016, 12);
    expect(snapshot.quantile(0.07)).toBe(7);
  });

  it('keeps fractions', () => {
    expect(histogramOf([0.25, 2.69]).snapshot()).toMatchObject({ min: 0.25, max: 2.69, sum: 2.94 });
  });

  it('gives whole numbers up to 256 back exactly', () => {
    const values = Array.from({ length: 515 }, (_, i) => i - 257);
    const snapshot = histogramOf(values).snapshot();
    expect(values.map((_, i) => snapshot.quantile((i + 1) / values.length))).toEqual(values);
  });

  it('keeps the digits of mean and stddev far from zero, also across slices', () => {
    const { registry, clock } = testRegistry();
    const histogram = registry.histogram('h');
    for (const offset of [1, 2, 3]) {
      histogram.update(1e15 + offset);
      clock.advance('20s');
    }
    expect(histogram.snapshot()).toMatchObject({ mean: 1e15 + 2, stddev: 1 });
  });

  it('is within 1% of a sorted array, and inside [min, max], for any magnitude and sign', () => {
    const values = fc.array(anyMagnitude, { minLength: 1, maxLength: 200, size: 'max' });
    fc.assert(
      fc.property(values, fc.integer({ min: 0, max: 1000 }), (all, perMille) => {
        const { registry, clock } = testRegistry();
        const histogram = registry.histogram('h');
        for (const value of all) {
          histogram.update(value);
          clock.advance(60_000 / all.length);
        }
        const snapshot = histogram.snapshot();
        const { p50, p75, p95, p98, p99, p999, min, max } = snapshot;
        const found = { 500: p50, 750: p75, 950: p95, 980: p98, 990: p99, 999: p999 };
        for (const [rank, value] of [...Object.entries(found), [perMille, snapshot.quantile(perMille / 1000)]]) {
          expect(value).toSatisfy(isWithinOnePercent(valueOfRank(all, Number(rank))));
          expect(value >= min && value <= max).toBe(true);
        }
        expect([min, max]).toEqual([Math.min(...all), Math.max(...all)]);
      }),
      { numRuns: 300 },
    );
  });

  it('counts values outside the accurate range, and keeps them between min and max', () => {
    const snapshot = histogramOf([Number.MIN_VALUE, 1e-20, 1e200, 1e250, -1e250]).snapshot();
    expect(snapshot).toMatchObject({ count: 5, min: -1e250, max: 1e250, p999: 1e250 });
    expect(snapshot.p50).toBeLessThan(1e-9);
  });

  it('refuses a percentage for a quantile', () => {
    expect(() => histogramOf([1]).snapshot().quantile(99)).toThrow('from 0 to 1, such as 0.99, but is 99');
  });
});

describe('the window', () => {
  it('has no statistics before the first value', () => {
    expect(histogramOf([]).snapshot()).toMatchObject({ count: 0, sum: 0, ...ABSENT });
  });

  it('keeps count and sum when idle, and drops the statistics together', () => {
    const { registry, clock } = testRegistry();
    registry.histogram('h').update(7);
    clock.advance('91s');
    const snapshot = registry.histogram('h').snapshot();
    expect(snapshot).toMatchObject({ count: 1, sum: 7, ...ABSENT });
    expect(snapshot.quantile(0.5)).toBeUndefined();
  });

  it('holds a value for at least its length and at most 1.5 times that, however often it is read', () => {
    const steps = fc.array(fc.integer({ min: 0, max: 70_000 }), { maxLength: 12 });
    fc.assert(
      fc.property(fc.integer({ min: 0, max: 200_000 }), steps, (recordAt, waits) => {
        const { registry, clock } = testRegistry();
        const histogram = registry.histogram('h', { window: '1m' });
        clock.advance(recordAt);
        histogram.update(5);
        for (const wait of waits) {
          clock.advance(wait);
          const [age, { max }] = [clock.now() - recordAt, histogram.snapshot()];
          if (age <= 60_000) expect(max).toBe(5);
          if (age >= 90_000) expect(max).toBeUndefined();
        }
      }),
      { numRuns: 500 },
    );
  });

  it('keeps everything when set to the lifetime', () => {
    const { registry, clock } = testRegistry();
    const histogram = registry.histogram('h', { window: 'lifetime' });
    histogram.update(7);
    clock.advance('400 days');
    expect(histogram.snapshot()).toMatchObject({ count: 1, p50: 7 });
  });

  it('leaves a snapshot as it was when more is recorded', () => {
    const histogram = histogramOf([1, 2, 3, 4]);
    const snapshot = histogram.snapshot();
    for (let i = 0; i < 10; i++) histogram.update(3.5);
    expect([snapshot.count, snapshot.quantile(0.5), snapshot.buckets.counts.reduce((a, b) => a + b)]).toEqual([
      4, 2, 4,
    ]);
    expect(Object.isFrozen(snapshot)).toBe(true);
  });
});

describe('buckets and exemplars', () => {
  it('counts exactly up to and including each bound', () => {
    const { buckets } = histogramOf([-1, 100, 100.0001, 200, 1e9], { buckets: [100, 200] }).snapshot();
    expect(buckets).toEqual({ bounds: [100, 200], counts: [2, 2, 1] });
  });

  it.each([[[2, 1]], [[1, 1]], [[1, NaN]], [[1, Infinity]], ['1,2']])('refuses the bounds %j', (buckets) => {
    expect(() => histogramOf([], { buckets })).toThrow(/^Metric "h": buckets must be .* ascending order/);
  });

  it('keeps the latest trace of each bucket', () => {
    const ids = ['a', 'b', undefined, 'c'];
    const { registry } = testRegistry({ traceId: () => ids.shift() });
    const histogram = registry.histogram('h', { buckets: [10] });
    for (const value of [1, 2, 3, 50]) histogram.update(value);
    expect(histogram.snapshot().exemplars).toMatchObject([
      { traceId: 'b', value: 2 },
      { traceId: 'c', value: 50 },
    ]);
  });

  it('records although the trace function throws', () => {
    const { registry, errors } = testRegistry({ traceId: () => JSON.parse('{') });
    registry.histogram('h').update(1);
    expect(registry.histogram('h').count).toBe(1);
    expect(errors[0].message).toMatch(/^The traceId function failed/);
  });
});

it('leaves out and counts values that are not finite', () => {
  const { registry, errors } = testRegistry();
  for (const value of [1, NaN, Infinity, 2]) registry.histogram('h').update(value);
  const snapshot = registry.snapshot();
  expect(oneSeries(snapshot, 'h')).toMatchObject({ count: 2, sum: 3, mean: 1.5 });
  expect(oneSeries(snapshot, 'meterline.errors', { metric: 'h', cause: 'value' }).count).toBe(2);
  expect(errors.map(({ message }) => message)).toEqual([
    'Metric "h" left out NaN: it takes finite numbers.',
    'Metric "h" left out Infinity: it takes finite numbers.',
  ]);
});
