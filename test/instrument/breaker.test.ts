import CircuitBreaker from 'opossum';
import { afterEach, beforeEach, expect, it, vi } from 'vitest';
import { instrumentBreaker } from '../../src/entry/breaker.js';
import { allSeries, oneSeries, testRegistry } from '../support/registry.js';

beforeEach(() => vi.useFakeTimers());
afterEach(() => vi.useRealTimers());

async function billing(ms, error) {
  await new Promise((resolve) => setTimeout(resolve, ms));
  if (error) throw error;
}

function setUp(options = {}) {
  const context = testRegistry();
  const breaker = new CircuitBreaker(billing, { timeout: 100, volumeThreshold: 100, ...options });
  const watch = instrumentBreaker(breaker, context.registry);
  const call = async (ms, error?) => {
    const outcome = breaker.fire(ms, error).catch((thrown) => thrown);
    await vi.advanceTimersByTimeAsync(ms);
    return outcome;
  };
  const read = (name) => oneSeries(context.registry.snapshot(), `breaker.${name}`, { breaker: 'billing' });
  const by = (name, label, field) =>
    Object.fromEntries(allSeries(context.registry.snapshot(), name).map((one) => [one.labels[label], one[field]]));
  const calls = () => by('breaker.calls', 'outcome', 'count');
  return { ...context, breaker, watch, call, read, calls, states: () => by('breaker.state', 'state', 'value') };
}

it('gives each call one outcome, and times those that were let through', async () => {
  const { breaker, call, calls, read, errors } = setUp();
  const refusal = new Error('refused');
  await call(10);
  await call(20);
  expect(await call(30, refusal)).toBe(refusal);
  expect(await call(500)).toMatchObject({ code: 'ETIMEDOUT' });
  breaker.open();
  await call(10);
  expect(calls()).toEqual({ success: 2, failure: 1, timeout: 1, rejected: 1 });
  expect(read('duration')).toMatchObject({ count: 4, sum: 160, min: 10, max: 100 });
  expect(read('error.ratio').value).toBeCloseTo(0.6, 12);
  expect(errors).toEqual([]);
});

it('follows the breaker from closed to open, half open and back', async () => {
  const { call, states } = setUp({ volumeThreshold: 0, resetTimeout: 1000 });
  expect(states()).toEqual({ closed: 1, open: 0, half_open: 0 });
  await call(1, new Error('down'));
  expect(states()).toEqual({ closed: 0, open: 1, half_open: 0 });
  await vi.advanceTimersByTimeAsync(1000);
  expect(states()).toEqual({ closed: 0, open: 0, half_open: 1 });
  await call(1);
  expect(states()).toEqual({ closed: 1, open: 0, half_open: 0 });
});

it('counts fallbacks beside the outcomes that caused them', async () => {
  const { breaker, call, calls, read } = setUp();
  breaker.fallback(() => 'cached');
  expect([await call(1, new Error('down')), await call(500)]).toEqual(['cached', 'cached']);
  expect(read('fallbacks').count).toBe(2);
  expect(calls()).toEqual({ success: 0, failure: 1, timeout: 1, rejected: 0 });
});

it('counts a call over capacity as rejected, not failed', async () => {
  const { call, calls, read } = setUp({ capacity: 1 });
  await Promise.all([call(10), call(10)]);
  expect(calls()).toEqual({ success: 1, failure: 0, timeout: 0, rejected: 1 });
  expect(read('duration').count).toBe(1);
});

it('counts a filtered error as a success, and a filtered timeout once', async () => {
  const { call, calls } = setUp({ errorFilter: () => true });
  await call(1, new Error('not found'));
  await call(500);
  expect(calls()).toEqual({ success: 1, failure: 0, timeout: 1, rejected: 0 });
});

it("counts an action's own timeout error as a failure", async () => {
  const { call, calls } = setUp();
  await call(1, await call(500));
  expect(calls()).toMatchObject({ timeout: 1, failure: 1 });
});

it('has no error share once the window holds no call', async () => {
  const { call, clock, read } = setUp();
  await call(1, new Error('down'));
  expect(read('error.ratio').value).toBe(1);
  clock.advance('91s');
  expect(read('error.ratio').value).toBeUndefined();
});

it('counts once when set up twice, whatever becomes of the first handle', async () => {
  const { breaker, registry, watch, call, calls, states } = setUp();
  const listeners = breaker.listenerCount('success');
  instrumentBreaker(breaker, registry);
  watch.stop();
  await call(1);
  expect([calls().success, states().closed, breaker.listenerCount('success')]).toEqual([1, 1, listeners]);
});

it('adds up breakers of one name, and keeps the gauges of the latest', async () => {
  const { breaker, registry, call, calls, states } = setUp();
  const reloaded = new CircuitBreaker(billing);
  instrumentBreaker(reloaded, registry);
  reloaded.open();
  await reloaded.fire(1).catch(() => {});
  await call(1);
  breaker.shutdown();
  expect(calls()).toMatchObject({ success: 1, rejected: 1 });
  expect(states().open).toBe(1);
});

it.each(['stop', 'shutdown'])("keeps the counts and drops only this breaker's gauges on %s", async (how) => {
  const { breaker, registry, watch, call, read } = setUp();
  instrumentBreaker(new CircuitBreaker(billing), registry, { name: 'other' });
  await call(1);
  if (how === 'stop') watch.stop();
  else breaker.shutdown();
  await call(1);
  expect(read('duration').count).toBe(1);
  for (const name of ['breaker.state', 'breaker.error.ratio']) {
    expect(new Set(allSeries(registry.snapshot(), name).map(({ labels }) => labels.breaker))).toEqual(
      new Set(['other']),
    );
  }
});

it('refuses a breaker without a lasting name, an unknown option and what is no breaker', () => {
  const { registry } = testRegistry();
  expect(() => instrumentBreaker(new CircuitBreaker(async () => {}), registry)).toThrow(/only a random name/);
  expect(() => instrumentBreaker(new CircuitBreaker(billing), registry, { label: 'x' })).toThrow(/no option "label"/);
  expect(() => instrumentBreaker(registry, registry)).toThrow(/must be one of opossum's/);
  expect(registry.names()).toEqual([]);
});
