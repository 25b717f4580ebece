import { expect, it } from 'vitest';
import { testRegistry } from '../support/registry.js';

it('goes up and down, also by fractions and below zero', () => {
  const counter = testRegistry().registry.counter('c');
  counter.inc();
  counter.inc(0.5);
  counter.dec();
  counter.dec(2);
  expect([counter.count, counter.snapshot().count]).toEqual([-1.5, -1.5]);
});

it.each([
  ['jobs.total', {}, 1],
  ['jobs_total', {}, 1],
  ['jobs', { monotonic: true }, 1],
  ['jobs.total', { monotonic: false }, -1],
  ['subtotal', {}, -1],
])('%s with %j is at %d after +1, -1 and -1', (name, options, count) => {
  const { registry, errors } = testRegistry();
  const counter = registry.counter(name, options);
  counter.inc();
  counter.inc(-1);
  counter.dec();
  expect(counter.count).toBe(count);
  expect(errors).toHaveLength(count > 0 ? 2 : 0);
});
