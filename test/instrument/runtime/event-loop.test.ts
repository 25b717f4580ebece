import { afterEach, expect, it, onTestFinished, vi } from 'vitest';
import { instrumentRuntime } from '../../../src/entry/runtime.js';
import { oneSeries, testRegistry } from '../../support/registry.js';

afterEach(() => {
  vi.restoreAllMocks();
  vi.useRealTimers();
});

function start(options = {}) {
  const { registry, clock } = testRegistry();
  onTestFinished(instrumentRuntime(registry, { collectors: ['eventLoop'], ...options }).stop);
  const read = (name) => oneSeries(registry.snapshot(), `nodejs.eventloop.${name}`).value;
  return { clock, read };
}

/** An event loop on fake timers: `idle` lets timers fire on time, and `block` lets time pass without them. */
function simulated(options = {}) {
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'Date'], now: 0 });
  let blocked = 0;
  vi.spyOn(performance, 'now').mockImplementation(() => Date.now() + blocked);
  const { clock, read } = start({ resolution: 10, ...options });
  const idle = (ms) => {
    for (let i = 0; i < ms; i += 10) {
      clock.advance(10);
      vi.advanceTimersByTime(10);
    }
  };
  const block = (ms) => {
    blocked += ms;
    clock.advance(ms);
  };
  return { read, idle, block };
}

it('does not count the sampling interval as delay', () => {
  const { read, idle } = simulated({ resolution: '50ms' });
  idle(1000);
  expect([read('lag'), read('lag.p50'), read('lag.max')]).toEqual([0, 0, 0]);
});

it('has every figure from the start', () => {
  const { read } = simulated();
  expect([read('lag'), read('lag.p99')]).toEqual([0, 0]);
});

it('shows one stall to every reader, until it has aged out', () => {
  const { read, idle, block } = simulated();
  idle(1000);
  block(300);
  idle(1000);
  expect([read('lag.max'), read('lag.max')]).toEqual([0.3, 0.3]);
  idle(58_000);
  expect(read('lag.max')).toBe(0.3);
  idle(32_000);
  expect(read('lag.max')).toBe(0);
});

it('weighs a stall by its length, so that percentiles are of time', () => {
  const { read, idle, block } = simulated();
  idle(8000);
  block(2000);
  idle(10);
  // A tenth of the ten seconds lay more than a second before the stall's end.
  expect(read('lag.p50')).toBe(0);
  expect(read('lag.p90')).toBeCloseTo(1, 1);
  expect(read('lag.p99')).toBeCloseTo(1.9, 1);
});

it('takes a pause of a year in bounded time', () => {
  const { read, idle, block } = simulated();
  block(365 * 864e5);
  idle(10);
  expect(read('lag.max')).toBe(365 * 86_400);
});

it('shows a real stall to a reader that comes before the next timer', async () => {
  const { read } = start();
  await new Promise(setImmediate);
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 200);
  expect(read('lag.max')).toBeGreaterThan(0.17);
  expect(read('utilization')).toBeGreaterThan(0);
  expect(read('utilization')).toBeLessThanOrEqual(1);
});
