import { once } from 'node:events';
import { createServer } from 'node:http';
import { getRequestListener } from '@hono/node-server';
import { RESPONSE_ALREADY_SENT } from '@hono/node-server/utils/response';
import express from 'express';
import express4 from 'express4';
import fastify from 'fastify';
import { Hono } from 'hono';
import Koa from 'koa';
import { expect, it, onTestFinished, vi } from 'vitest';
import { adminHandler } from '../../src/admin/handler.js';
import { ask, open } from '../support/admin.js';
import { testRegistry } from '../support/registry.js';

const path = '/admin';
const home = (_, response) => response.end('shop');

/** Each takes a function that makes the handler, and gives a listener that has the app's own page at /shop. */
const APPS = {
  'node:http': (make) => {
    const admin = make({ path });
    return (request, response) => admin(request, response, () => home(request, response));
  },
  'Express, under its own mount path': (make) => express().use(path, make()).get('/shop', home),
  'Express 4, with a base path': (make) => express4().use(make({ path })).get('/shop', home),
  async Fastify(make) {
    const admin = make({ path });
    const app = fastify().get('/shop', () => 'shop');
    app.get('/admin/*', (request, reply) => admin(request.raw, reply.hijack().raw));
    await app.ready();
    return app.routing;
  },
  Koa(make) {
    const admin = make({ path });
    const app = new Koa().use((context, next) => {
      if (!context.path.startsWith('/admin/')) return next();
      context.respond = false;
      return admin(context.req, context.res);
    });
    return app.use((context) => Object.assign(context, { body: 'shop' })).callback();
  },
  Hono(make) {
    const admin = make({ path });
    const app = new Hono().get('/shop', (context) => context.text('shop'));
    app.get('/admin/*', ({ env }) => admin(env.incoming, env.outgoing).then(() => RESPONSE_ALREADY_SENT));
    return getRequestListener(app.fetch, { overrideGlobalObjects: false });
  },
};

it.each(Object.entries(APPS))('mounts in %s, and leaves the app its own routes', async (_, build) => {
  const { registry } = testRegistry();
  registry.meter('orders').mark(2);
  const make = (options) => {
    const handler = adminHandler({ source: registry, ...options });
    onTestFinished(handler.stop);
    return handler;
  };
  const server = createServer(await build(make)).listen(0, '127.0.0.1');
  onTestFinished(() => void server.close());
  await once(server, 'listening');
  const { port } = server.address();

  expect((await ask(port, '/shop')).body).toBe('shop');
  expect((await ask(port, '/admin/')).body._links.metrics.href).toBe('/admin/metrics');
  expect((await ask(port, '/admin/metrics/orders')).body.measurements[0].value).toBe(2);
  expect(String(await once(await open(port, '/admin/dashboard/events'), 'data'))).toMatch(/^data: \{/);
});

it('says so when it is given a registry in place of options', () => {
  expect(() => adminHandler(testRegistry().registry)).toThrow('such as { source: registry }');
});

it.each(['stopped', 'dropped'])('takes no more samples once it is %s', async (how) => {
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'performance'] });
  onTestFinished(() => void vi.useRealTimers());
  const held = [adminHandler({ source: testRegistry().registry })];
  await vi.advanceTimersByTimeAsync(20_000);
  await new Promise(setImmediate);
  expect(vi.getTimerCount()).toBe(1);
  if (how === 'stopped') held[0].stop();
  else held.pop();
  await new Promise(setImmediate);
  globalThis.gc();
  await vi.advanceTimersByTimeAsync(5000);
  expect(vi.getTimerCount()).toBe(0);
});

it('says how to mount it when Fastify hands it its own reply, and does not pass for healthy', async () => {
  const admin = adminHandler({ source: testRegistry().registry });
  onTestFinished(() => admin.stop());
  const reply = await fastify().get('/health', admin).inject('/health');
  expect(reply.statusCode).toBe(500);
  expect(reply.json().message).toContain('reply.hijack().raw');
});
