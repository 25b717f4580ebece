import { createServer } from 'node:http';
import Router from '@koa/router';
import Koa from 'koa';
import { expect, it } from 'vitest';
import { koaMetrics } from '../../../src/entry/http.js';
import { testRegistry } from '../../support/registry.js';
import { listen, send, settledRoutes } from './loopback.js';

async function serve(middleware, path) {
  const { registry, errors } = testRegistry();
  await send(await listen(createServer(new Koa().use(koaMetrics(registry)).use(middleware).callback())), path);
  expect(errors).toEqual([]);
  return settledRoutes(registry);
}

const ok = (ctx) => Object.assign(ctx, { body: 'ok' });

it('uses the fallback label where there is no router', async () => {
  expect(await serve(ok, '/users/7')).toEqual({ 'GET _unmatched_': { 200: 1 } });
});

it("labels a request that a router's guard refuses with the route behind the guard", async () => {
  const router = new Router({ prefix: '/api' }).use((ctx) => ctx.throw(401)).get('/users/:id', ok);
  expect(await serve(router.routes(), '/api/users/7')).toEqual({ 'GET /api/users/:id': { 401: 1 } });
});

it('takes the route that answered, of several that match', async () => {
  const router = new Router().get('/users/me', ok).get('/users/:id', ok);
  expect(await serve(router.routes(), '/users/me')).toEqual({ 'GET /users/me': { 200: 1 } });
});
