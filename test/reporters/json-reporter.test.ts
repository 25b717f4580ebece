import { PassThrough } from 'node:stream';
import { text } from 'node:stream/consumers';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { JsonReporter } from '../../src/reporters/json-reporter.js';
import { anyName, anyText, reportedText } from '../support/output.js';
import { dropwizardScenario, testRegistry } from '../support/registry.js';

async function document(registry, options = {}) {
  const line = await reportedText(JsonReporter, registry, options);
  expect(line).toMatch(/^[^\n\r]+\n$/);
  return JSON.parse(line);
}

it("writes Dropwizard's document, with a timestamp, as one line", async () => {
  const near = (value) => expect.closeTo(value, 12);
  const rates = (mean, moving) => ({ mean_rate: near(mean), m1_rate: moving, m5_rate: moving, m15_rate: moving });
  const statistics = { count: 100, min: 1, max: 100, mean: 50.5, stddev: near(29.011491975882016) };
  const distribution = { ...statistics, p50: 50, p75: 75, p95: 95, p98: 98, p99: 99, p999: 100 };
  const units = { duration_units: 'milliseconds', rate_units: 'calls/second' };
  expect(await document(dropwizardScenario().registry)).toEqual({
    version: '4.0.0',
    timestamp: '2026-01-01T00:00:11.000Z',
    gauges: { 'queue.depth': { value: 7 } },
    counters: { 'jobs.active': { count: 3 } },
    histograms: { 'payload.size': distribution },
    meters: { requests: { count: 200, ...rates(18.18181818181818, 18), units: 'events/second' } },
    timers: { 'db.query': { ...distribution, ...rates(9.09090909090909, 9), ...units } },
  });
});

it("shows a failing gauge's error, null for an absent value, and no statistics of an empty window", async () => {
  const { registry } = testRegistry();
  registry.gauge('broken', () => Promise.reject(new Error('no connection')));
  registry.gauge('absent', () => NaN);
  registry.histogram('unused');
  const { gauges, histograms } = await document(registry);
  expect(gauges).toEqual({ absent: { value: null }, broken: { error: 'no connection' } });
  expect(histograms).toEqual({ unused: { count: 0 } });
});

it('keeps labels as data, and default labels out of the key', async () => {
  const { registry } = testRegistry({ defaultLabels: { app: 'shop' } });
  registry
    .counter('rpc', { labelNames: ['service'] })
    .labels({ service: 'billing' })
    .inc();
  expect((await document(registry)).counters).toEqual({
    'rpc{service="billing"}': { count: 1, name: 'rpc', labels: { app: 'shop', service: 'billing' } },
  });
});

it("keeps a long report on one line among the application's own writes", async () => {
  const { registry } = testRegistry();
  const timers = registry.timer('t', { labelNames: ['id'] });
  for (let id = 0; id < 2000; id++) timers.labels({ id: `${id} 🐢` }).update(id);
  const output = new PassThrough();
  const written = text(output);
  let done = false;
  const report = new JsonReporter(registry, { output }).report().then(() => (done = true));
  while (!done) await new Promise((resolve) => setImmediate(resolve, output.write('log\n')));
  await report;
  output.end();
  const [line, ...others] = (await written)
    .trimEnd()
    .split('\n')
    .filter((one) => one !== 'log');
  expect([line.length > 2 ** 19, others]).toEqual([true, []]);
  expect(Object.values(JSON.parse(line).timers).filter(({ labels }) => /^\d+ 🐢$/u.test(labels.id))).toHaveLength(2000);
});

it('gives back any names and labels, each series under a key of its own', async () => {
  const metric = fc.record({ name: anyName, label: anyName, values: fc.uniqueArray(anyText, { maxLength: 4 }) });
  await fc.assert(
    fc.asyncProperty(fc.uniqueArray(metric, { selector: ({ name }) => name, maxLength: 4 }), async (metrics) => {
      const { registry } = testRegistry();
      const expected = [];
      for (const { name, label, values } of metrics) {
        for (const value of values) {
          registry.counter(name, { labelNames: [label] }).labels({ [label]: value });
          expected.push(JSON.stringify([name, [[label, value]]]));
        }
      }
      const found = Object.values((await document(registry)).counters);
      expect(found.map(({ name, labels }) => JSON.stringify([name, Object.entries(labels)])).sort()).toEqual(
        expected.sort(),
      );
    }),
    { numRuns: 200 },
  );
});
