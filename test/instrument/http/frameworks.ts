/** The same small service in each framework. `hold` is awaited by `/slow`. Each gives a server that is not listening. */
import { createServer } from 'node:http';
import { createAdaptorServer } from '@hono/node-server';
import Router from '@koa/router';
import express5 from 'express';
import express4 from 'express4';
import fastify from 'fastify';
import { Hono } from 'hono';
import Koa from 'koa';
import { expressMetrics, fastifyMetrics, honoMetrics, koaMetrics } from '../../../src/entry/http.js';

export class OutOfStock extends Error {}

function fail() {
  throw new OutOfStock('none left');
}

const withExpress =
  (express) =>
  ({ registry, options, hold, times }) => {
    const app = express().set('env', 'test');
    const all = Array.from({ length: times }, () => expressMetrics(registry, options));
    app.use(all);
    const repos = express.Router();
    repos.get('/:repo', (_, res) => res.send('repo'));
    repos.get('/:repo/fail', fail);
    app.use('/orgs/:org', express.Router().use('/repos', repos));
    app.get('/health', (_, res) => res.send('ok'));
    app.post('/users', (_, res) => res.status(201).send('héllo'));
    app.get('/slow', (_, res) => hold().then(() => res.send('late')));
    app.use(all.map((one) => one.errors));
    return createServer(app);
  };

async function withFastify({ registry, options, hold, times }) {
  const app = fastify();
  for (let i = 0; i < times; i++) app.register(fastifyMetrics(registry, options));
  const repos = async (scope) => {
    scope.get('/:repo', async () => 'repo');
    scope.get('/:repo/fail', async () => fail());
  };
  app.register(async (org) => org.register(repos, { prefix: '/repos' }), { prefix: '/orgs/:org' });
  app.get('/health', async () => 'ok');
  app.post('/users', (_, reply) => reply.code(201).send('héllo'));
  app.get('/slow', () => hold().then(() => 'late'));
  await app.ready();
  return app.server;
}

function withKoa({ registry, options, hold, times }) {
  const app = Object.assign(new Koa(), { silent: true });
  for (let i = 0; i < times; i++) app.use(koaMetrics(registry, options));
  const answer = (body, status) => (ctx) => Object.assign(ctx, { body, status });
  const repos = new Router().get('/:repo', answer('repo', 200)).get('/:repo/fail', fail);
  const router = new Router()
    .use('/orgs/:org', new Router().use('/repos', repos.routes()).routes())
    .get('/health', answer('ok', 200))
    .post('/users', answer('héllo', 201))
    .get('/slow', (ctx) => hold().then(() => answer('late', 200)(ctx)));
  return createServer(app.use(router.routes()).callback());
}

export function honoApp({ registry, options, hold, times = 1 }) {
  const app = new Hono().onError((_, c) => c.text('failed', 500));
  for (let i = 0; i < times; i++) app.use(honoMetrics(registry, options));
  const repos = new Hono().get('/:repo', (c) => c.text('repo')).get('/:repo/fail', fail);
  return app
    .route('/orgs/:org', new Hono().route('/repos', repos))
    .get('/health', (c) => c.text('ok', 200))
    .post('/users', (c) => c.text('héllo', 201))
    .get('/slow', (c) => hold().then(() => c.text('late')));
}

export const FRAMEWORKS = {
  'Express 4': withExpress(express4),
  'Express 5': withExpress(express5),
  Fastify: withFastify,
  Koa: withKoa,
  Hono: (setUp) => createAdaptorServer({ fetch: honoApp(setUp).fetch }),
};
