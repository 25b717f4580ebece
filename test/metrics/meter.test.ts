import { readFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { testRegistry } from '../support/registry.js';

it('gives the figures of Dropwizard Metrics 3.2.6 along a trace of 200 readings', () => {
  const trace = readFileSync(new URL('../fixtures/dropwizard/meter-trace.csv', import.meta.url), 'utf8');
  const rows = trace.trim().split('\n').slice(1);
  const { registry, clock } = testRegistry();
  const meter = registry.meter('m');
  expect(rows).toHaveLength(200);
  for (const row of rows) {
    const [at, mark, ...expected] = row.split(',').map(Number);
    clock.advance(at - clock.now());
    if (mark) meter.mark(mark);
    const { count, meanRate, m1Rate, m5Rate, m15Rate } = meter.snapshot();
    expect([count, meanRate, m1Rate, m5Rate, m15Rate]).toEqual(expected.map((value) => expect.closeTo(value, 9)));
  }
});

it('catches up in one step, after an idle time that no loop of ticks could cover', () => {
  const { registry, clock } = testRegistry();
  const meter = registry.meter('m');
  meter.mark(100);
  clock.advance(5000 * 2 ** 38);
  meter.mark(5);
  clock.advance('5s');
  expect(meter.snapshot()).toMatchObject({ count: 105, m1Rate: expect.closeTo(1 - Math.exp(-5 / 60), 12) });
});

it('has rates of exactly 0 after an idle day, and their ratio is absent', () => {
  const { registry, clock } = testRegistry();
  const [calls, failures] = [registry.meter('calls'), registry.meter('failures')];
  const share = registry.ratio(
    'share',
    () => failures.snapshot().m15Rate,
    () => calls.snapshot().m15Rate,
  );
  calls.mark(100);
  failures.mark();
  clock.advance('5s');
  expect(share.value).toBeCloseTo(0.01, 12);
  clock.advance('1 day');
  expect(calls.snapshot()).toMatchObject({ m1Rate: 0, m5Rate: 0, m15Rate: 0 });
  expect(share.value).toBeUndefined();
});

it('measures the mean rate from its creation', () => {
  const { registry, clock } = testRegistry();
  clock.advance('1h');
  const meter = registry.meter('m');
  expect(meter.snapshot().meanRate).toBe(0);
  clock.advance(500);
  meter.mark();
  expect(meter.snapshot().meanRate).toBe(2);
});

it('leaves out a negative mark', () => {
  const { registry, errors } = testRegistry();
  registry.meter('m').mark(-1);
  expect(registry.meter('m').count).toBe(0);
  expect(errors[0].message).toBe('Metric "m" left out -1: it takes finite numbers from 0 up.');
});
