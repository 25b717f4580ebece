import fc from 'fast-check';
import { expect, it } from 'vitest';
import { renderPrometheus } from '../../../src/entry/prometheus.js';
import { decodeProtobuf, nativeBuckets, parseScrape } from '../../support/prometheus-parsers.js';
import { dropwizardScenario, testRegistry } from '../../support/registry.js';

async function histogramIn(registry) {
  return decodeProtobuf(await renderPrometheus(registry, { format: 'protobuf' }))[0].metric[0].histogram;
}

it.each(['histogram', 'summary'])(
  'holds the same samples as the text, with each distribution a %s',
  async (distributions) => {
    const { registry } = dropwizardScenario();
    // One family that takes many chunks.
    const wide = registry.timer('wide', { labelNames: ['id'] });
    for (let id = 0; id < 500; id++) wide.labels({ id: `é${id}` }).update(id);
    const read = async (format) => parseScrape(await renderPrometheus(registry, { format, distributions }), format);
    const families = await read('protobuf');
    expect(families).toHaveLength(6);
    expect(families).toEqual(await read('text'));
  },
);

it('writes spans and deltas on both sides of zero', async () => {
  const { registry } = testRegistry();
  for (const value of [-4, 0, 0, 1, 1, 1, 1.03, 2]) registry.histogram('h').update(value);
  // Bucket i ends at 2^(i/64): 1 is in 0, 1.03 in 3, 2 in 64, and 4 in 128.
  expect(await histogramIn(registry)).toMatchObject({
    count: 8,
    schema: 6,
    zeroCount: 2,
    negativeSpan: [{ offset: 128, length: 1 }],
    negativeDelta: [1],
    positiveSpan: [
      { offset: 0, length: 4 },
      { offset: 60, length: 1 },
    ],
    positiveDelta: [3, -3, 0, 1, 0],
  });
});

it('marks an empty histogram as native by its zero threshold', async () => {
  const { registry } = testRegistry();
  registry.timer('t');
  expect(await histogramIn(registry)).toMatchObject({ count: 0, zeroThreshold: 2 ** -128, positiveSpan: [] });
});

it('gives an exemplar its value in seconds and its time', async () => {
  const { clock, registry } = testRegistry({ traceId: () => 'abc' });
  clock.advance(250);
  registry.timer('t', { buckets: [10] }).update(20);
  expect((await histogramIn(registry)).bucket[1].exemplar).toEqual({
    label: [{ name: 'trace_id', value: 'abc' }],
    value: 0.02,
    timestamp: { seconds: 1767225600, nanos: 250e6 },
  });
});

const magnitude = fc.integer({ min: -9000, max: 15_000 }).map((exponent) => 10 ** (exponent / 1000));

it.each([
  ['timer', 1000, magnitude],
  [
    'histogram',
    1,
    fc.oneof(
      magnitude,
      magnitude.map((value) => -value),
      fc.double({ min: 1, max: 1.1, noNaN: true }),
    ),
  ],
])('puts every value of a %s in a bucket whose both edges are within two percent of it', async (type, per, value) => {
  await fc.assert(
    fc.asyncProperty(fc.array(value, { minLength: 1, maxLength: 50 }), async (values) => {
      const { clock, registry } = testRegistry();
      for (const one of values) {
        registry[type]('d').update(one);
        clock.advance('7s');
      }
      const buckets = nativeBuckets(await histogramIn(registry)).flatMap((one) => Array(one.count).fill(one));
      expect(buckets).toHaveLength(values.length);
      values.sort((a, b) => a - b);
      const errors = buckets.flatMap(({ low, high }, i) =>
        [low, high].map((edge) => Math.abs((edge * per) / values[i] - 1)),
      );
      expect(Math.max(...errors)).toBeLessThan(0.02);
    }),
  );
});

it('never lets a native bucket shrink, which Prometheus would take for a restart', async () => {
  const close = fc.integer({ min: 0, max: 1000 }).map((step) => 300 + step / 100);
  await fc.assert(
    fc.asyncProperty(fc.array(close, { minLength: 2, maxLength: 8 }), async (values) => {
      const { clock, registry } = testRegistry();
      let before = [];
      for (const value of values) {
        registry.timer('t').update(value);
        clock.advance('20s');
        const now = nativeBuckets(await histogramIn(registry));
        for (const { high, count } of before)
          expect(now.find((one) => one.high === high)?.count).toBeGreaterThanOrEqual(count);
        before = now;
      }
    }),
  );
});
