import fastify from 'fastify';
import { expect, it, onTestFinished } from 'vitest';
import { fastifyMetrics } from '../../../src/entry/http.js';
import { testRegistry } from '../../support/registry.js';
import { settledRoutes } from './loopback.js';

it('records requests that are injected without a socket', async () => {
  const { registry, errors } = testRegistry();
  const app = fastify().register(fastifyMetrics(registry));
  onTestFinished(() => app.close());
  app.post('/users/:id', { schema: { body: { type: 'object', required: ['name'] } } }, async () => 'ok');
  for (const body of [{ name: 'a' }, {}]) await app.inject({ method: 'POST', url: '/users/7', body });
  expect(await settledRoutes(registry)).toEqual({ 'POST /users/:id': { 200: 1, 400: 1 } });
  expect(errors).toEqual([]);
});
