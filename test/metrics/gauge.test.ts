import { EventEmitter, once } from 'node:events';
import { expect, it } from 'vitest';
import { oneSeries, testRegistry } from '../support/registry.js';

it('reads its function each time', () => {
  const queue = [1];
  const gauge = testRegistry().registry.gauge('g', () => queue.length);
  expect(gauge.value).toBe(1);
  queue.push(2);
  expect(gauge.value).toBe(2);
});

it('is absent until set, and keeps its value when given NaN', () => {
  const { registry, errors } = testRegistry();
  const gauge = registry.gauge('g');
  expect(gauge.value).toBeUndefined();
  gauge.set(8);
  gauge.set(NaN);
  expect([gauge.value, errors.length]).toEqual([8, 1]);
});

it.each([
  [true, 1],
  [12n, 12],
  [null, undefined],
  [NaN, undefined],
  [Infinity, undefined],
])('takes the result %s as %s, with no error', (result, value) => {
  const { registry, errors } = testRegistry();
  expect(registry.gauge('g', () => result).value).toBe(value);
  expect(errors).toEqual([]);
});

it('says why text is not a value', () => {
  const gauge = testRegistry().registry.gauge('g', () => '7');
  expect(gauge.snapshot()).toMatchObject({ value: undefined, error: '"7" is not a number' });
});

it('calls a cached function once in its period', () => {
  const { registry, clock } = testRegistry();
  let calls = 0;
  const gauge = registry.gauge('g', () => ++calls, { cacheFor: '10s' });
  const readings = [0, 9999, 1].map((wait) => {
    clock.advance(wait);
    return gauge.value;
  });
  expect(readings).toEqual([1, 1, 2]);
});

it('refreshes an async function in a collection, and gives its last value in a snapshot', async () => {
  const { registry } = testRegistry();
  let calls = 0;
  registry.gauge('g', async () => ++calls);
  expect(oneSeries(await registry.collect(), 'g').value).toBe(1);
  expect(oneSeries(registry.snapshot(), 'g').value).toBe(1);
  expect(oneSeries(await registry.collect(), 'g').value).toBe(2);
});

it('shares one call between simultaneous collections', async () => {
  const { registry } = testRegistry();
  let calls = 0;
  const gate = new EventEmitter();
  registry.gauge('g', () => once(gate, 'open').then(() => ++calls), { timeout: '30s' });
  const collections = [registry.collect(), registry.collect()];
  for (let turn = 0; turn < 5; turn++) await new Promise(setImmediate);
  gate.emit('open');
  const snapshots = await Promise.all(collections);
  expect(snapshots.map((snapshot) => oneSeries(snapshot, 'g').value)).toEqual([1, 1]);
});

it('gives up on a hanging function at its timeout, ignores its late answer, and recovers', async () => {
  const { registry } = testRegistry();
  let answerLate: (value: number) => void;
  const results = [new Promise((resolve) => (answerLate = resolve)), Promise.resolve(2)];
  const gauge = registry.gauge('g', () => results.shift(), { timeout: 5 });
  expect(oneSeries(await registry.collect(), 'g')).toMatchObject({ value: undefined, error: 'timed out after 5 ms' });
  expect(oneSeries(await registry.collect(), 'g').value).toBe(2);
  answerLate(1);
  await new Promise(setImmediate);
  expect([gauge.value, gauge.snapshot().error]).toEqual([2, undefined]);
});

it('shows a rejection as its error', async () => {
  const { registry, errors } = testRegistry();
  registry.gauge('g', () => Promise.reject(new Error('pool closed')));
  expect(oneSeries(await registry.collect(), 'g').error).toBe('pool closed');
  expect(errors[0].message).toBe('Metric "g" has no value: pool closed');
});

it('survives a function that reads the registry', () => {
  const { registry } = testRegistry();
  registry.gauge('g', () => registry.snapshot().metrics.length);
  expect(oneSeries(registry.snapshot(), 'g').value).toBe(1);
});

it('gives each labelled series its own function or value', () => {
  const { registry } = testRegistry();
  const depth = registry.gauge('depth', { labelNames: ['queue'] });
  depth.labels({ queue: 'a' }).track(() => 1);
  depth.labels({ queue: 'b' }).set(2);
  expect(registry.snapshot().metrics[0].series.map(({ value }) => value)).toEqual([1, 2]);
});

it('refuses a function that comes after the options', () => {
  expect(() => testRegistry().registry.gauge('g', { unit: 'bytes' }, () => 1)).toThrow('function before the options');
});
