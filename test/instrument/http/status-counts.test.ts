import { expect, it } from 'vitest';
import { statusCounts } from '../../../src/entry/http.js';
import { testRegistry } from '../../support/registry.js';
import { DURATION } from './loopback.js';

it('adds up the series that differ only in further labels', () => {
  const { registry } = testRegistry();
  const timer = registry.timer(DURATION, { labelNames: ['method', 'route', 'status', 'plan'] });
  for (const [method, status, plan] of [
    ['GET', 200, 'free'],
    ['GET', 200, 'pro'],
    ['GET', 409, 'pro'],
    ['POST', 200, 'pro'],
  ]) {
    timer.labels({ method, route: '/users', status, plan }).update(1);
  }
  expect(statusCounts(registry.snapshot())).toEqual({
    overall: { 200: 3, 409: 1 },
    routes: { 'GET /users': { 200: 2, 409: 1 }, 'POST /users': { 200: 1 } },
  });
});

it('is empty where nothing is instrumented', () => {
  expect(statusCounts(testRegistry().registry.snapshot())).toEqual({ overall: {}, routes: {} });
});

it('says what it needs when it is given the registry', () => {
  expect(() => statusCounts(testRegistry().registry)).toThrow('must be the result of registry.snapshot()');
});
