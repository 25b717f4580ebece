import { expect, it } from 'vitest';
import { instrumentPool } from '../../../src/entry/runtime.js';
import { allSeries, testRegistry } from '../../support/registry.js';

function values(snapshot, pool) {
  const entries = snapshot.metrics.flatMap(({ name }) =>
    allSeries(snapshot, name, { pool }).map((one) => [name, one.value]),
  );
  return Object.fromEntries(entries);
}

it('reads a pool at each snapshot', () => {
  const { registry } = testRegistry();
  const pool = { size: 0, busy: 0, waiting: 0 };
  instrumentPool(registry, 'db', {
    size: () => pool.size,
    busy: () => pool.busy,
    waiting: () => pool.waiting,
    max: 10,
  });
  expect(values(registry.snapshot(), 'db')).toMatchObject({ 'pool.utilization': undefined, 'pool.max.utilization': 0 });
  Object.assign(pool, { size: 4, busy: 3, waiting: 7 });
  expect(values(registry.snapshot(), 'db')).toEqual({
    'pool.size': 4,
    'pool.busy': 3,
    'pool.waiting': 7,
    'pool.max': 10,
    'pool.utilization': 0.75,
    'pool.max.utilization': 0.3,
  });
});

it('waits for async functions, and registers only what it is given', async () => {
  const { registry } = testRegistry();
  instrumentPool(registry, 'mail', { busy: async () => 2, max: 8 });
  instrumentPool(registry, 'sms', { busy: 1, size: async () => 2 });
  const snapshot = await registry.collect();
  expect(values(snapshot, 'mail')).toEqual({ 'pool.busy': 2, 'pool.max': 8, 'pool.max.utilization': 0.25 });
  expect(values(snapshot, 'sms')).toEqual({ 'pool.busy': 1, 'pool.size': 2, 'pool.utilization': 0.5 });
});

it('gives no share when a part is absent or fails', async () => {
  const { registry, errors } = testRegistry();
  instrumentPool(registry, 'absent', { busy: () => null, size: 4 });
  instrumentPool(registry, 'broken', { busy: () => Promise.reject(new Error('closed')), size: 4 });
  const snapshot = await registry.collect();
  for (const pool of ['absent', 'broken']) {
    expect(values(snapshot, pool)).toMatchObject({ 'pool.size': 4, 'pool.utilization': undefined });
  }
  expect(errors[0].message).toMatch(/closed/);
});

it('removes only its own series on stop(), and none once it has been replaced', () => {
  const { registry } = testRegistry();
  const [old, other] = [instrumentPool(registry, 'a', { size: 1 }), instrumentPool(registry, 'b', { size: 2 })];
  instrumentPool(registry, 'a', { size: 3 });
  old.stop();
  other.stop();
  expect(allSeries(registry.snapshot(), 'pool.size')).toMatchObject([{ labels: { pool: 'a' }, value: 3 }]);
});

it.each([
  ['', { size: 1 }, /the name must be/],
  ['db', {}, /nothing to read/],
  ['db', { idle: 1 }, /has no option "idle". Use size, busy, waiting, max/],
  ['db', { size: '3' }, /size must be a function or a number/],
])('refuses %j with %j', (name, options, message) => {
  expect(() => instrumentPool(testRegistry().registry, name, options)).toThrow(message);
});

it('drops the gauges that only an earlier call for the name had', () => {
  const { registry } = testRegistry();
  instrumentPool(registry, 'other', { size: 9 });
  instrumentPool(registry, 'db', { size: 2, busy: 1 });
  instrumentPool(registry, 'db', { waiting: 3 });
  expect(values(registry.snapshot(), 'db')).toEqual({ 'pool.waiting': 3 });
  expect(values(registry.snapshot(), 'other')).toEqual({ 'pool.size': 9 });
});
