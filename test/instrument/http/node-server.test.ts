import { once } from 'node:events';
import { createServer } from 'node:http';
import http2 from 'node:http2';
import https from 'node:https';
import { connect } from 'node:net';
import express from 'express';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { FindingsReporter } from '../../../src/entry/findings.js';
import { instrumentServer, statusCounts } from '../../../src/entry/http.js';
import { Http1Exchange } from '../../../src/instrument/http/node/http1.js';
import { allSeries, oneSeries, testRegistry } from '../../support/registry.js';
import { until } from '../../support/system.js';
import { active, DURATION, listen, send, settledRoutes } from './loopback.js';

const ok = (_, res) => res.end('ok');
const withStatus = (req, res) => res.writeHead(Number(req.url.slice(1))).end();

async function start(server, options = { routes: ['/:id'] }) {
  const kit = testRegistry();
  const instrumentation = instrumentServer(server, kit.registry, options);
  return { ...kit, instrumentation, server, port: await listen(server) };
}

describe('node:http', () => {
  it('takes the route from a function, once the response has ended', async () => {
    const server = createServer((req, res) => ok(Object.assign(req, { pattern: req.url === '/7' ? '/:n' : '' }), res));
    const { registry, port } = await start(server, { routes: (req) => req.pattern });
    await send(port, '/7');
    await send(port, '/other');
    expect(await settledRoutes(registry)).toEqual({ 'GET /:n': { 200: 1 }, 'GET _unmatched_': { 200: 1 } });
  });

  it('still answers and counts when the function fails', async () => {
    const routes = (req) => (req.url === '/throw' ? req.missing.route : { path: req.url });
    const { registry, port, errors } = await start(createServer(ok), { routes });
    for (const path of ['/throw', '/object']) expect((await send(port, path)).body).toBe('ok');
    expect(await settledRoutes(registry)).toEqual({ 'GET _unmatched_': { 200: 2 } });
    expect(errors).toHaveLength(2);
  });

  it('records only the included routes', async () => {
    const { registry, port } = await start(createServer(ok), { routes: ['/api/:id', '/ping'], include: /^\/api/ });
    for (const path of ['/api/1', '/ping', '/api/no/route']) await send(port, path);
    expect(await settledRoutes(registry)).toEqual({ 'GET /api/:id': { 200: 1 } });
  });

  it('has a meter for each class of status, and the shares of 4xx and 5xx', async () => {
    const { registry, port, clock } = await start(createServer(withStatus));
    const shares = (status_class) =>
      allSeries(registry.snapshot(), 'http.server.error.ratio', { status_class }).map((one) => one.value);
    expect(shares('5xx')).toEqual([undefined, undefined, undefined]);
    for (const status of [200, 200, 204, 200, 302, 404, 500, 999]) await send(port, `/${status}`);
    await settledRoutes(registry);
    clock.advance('5s');
    const meters = allSeries(registry.snapshot(), 'http.server.responses');
    expect(meters.map((one) => `${one.labels.status_class} ${one.count}`).join()).toBe('1xx 0,2xx 4,3xx 1,4xx 1,5xx 2');
    expect(shares('4xx')).toEqual(Array(3).fill(expect.closeTo(1 / 8, 9)));
    expect(shares('5xx')).toEqual(Array(3).fill(expect.closeTo(2 / 8, 9)));

    clock.advance('5m');
    await send(port, '/200');
    await settledRoutes(registry);
    clock.advance('5s');
    const [m1, m5, m15] = shares('5xx');
    expect(m1 < m5 && m5 < m15 && m15 < 2 / 8).toBe(true);
    clock.advance('1d');
    expect(shares('5xx')).toEqual([undefined, undefined, undefined]);
  });

  it('records a size that is given to writeHead or end, and none for a chunked body', async () => {
    const server = createServer((req, res) => {
      if (req.url === '/head') res.writeHead(200, { 'Content-Length': 3 });
      if (req.url === '/chunked') res.write('abc');
      res.end('abc');
    });
    const routes = ['/head', '/end', '/chunked'];
    const { registry, port } = await start(server, { routes });
    for (const path of routes) await send(port, path);
    await settledRoutes(registry);
    const sizes = allSeries(registry.snapshot(), 'http.server.response.body.size');
    expect(sizes.map((one) => `${one.labels.route} ${one.sum}`)).toEqual(['/head 3', '/end 3']);
  });

  it('ends every pipelined request when the client hangs up', async () => {
    const { registry, port } = await start(createServer(() => {}));
    const socket = connect(port, '127.0.0.1');
    socket.write('GET /1 HTTP/1.1\r\nHost: a\r\n\r\n'.repeat(12));
    await until(() => active(registry) === 12);
    socket.destroy();
    expect(await settledRoutes(registry)).toEqual({ 'GET /:id': { 499: 12 } });
  });

  it('does no more work for a response when many pipelined requests wait behind it', async () => {
    const onWrite = vi.spyOn(Http1Exchange.prototype, 'onWrite');
    onTestFinished(() => onWrite.mockRestore());
    const held = [];
    const { registry, port } = await start(createServer((_, res) => held.push(res)));
    const socket = connect(port, '127.0.0.1').resume();
    onTestFinished(() => void socket.destroy());
    socket.write('GET /1 HTTP/1.1\r\nHost: a\r\n\r\n'.repeat(300));
    await until(() => held.length === 300);
    for (const response of held) response.end('ok');
    expect(await settledRoutes(registry)).toEqual({ 'GET /:id': { 200: 300 } });
    expect(onWrite.mock.calls.length / 300).toBeLessThan(10);
  });

  it('sees an event stream begin that had to wait for its turn, in each of two registries', async () => {
    const held = [];
    const first = await start(createServer((_, res) => held.push(res)));
    const second = testRegistry();
    instrumentServer(first.server, second.registry, { routes: ['/:id'] });
    const socket = connect(first.port, '127.0.0.1').resume();
    socket.write('GET /1 HTTP/1.1\r\nHost: a\r\n\r\n'.repeat(3));
    await until(() => held.length === 3);
    held[1].writeHead(201, { 'Content-Type': 'text/event-stream' }).write('data: 1\n\n');
    held[0].end('ok');
    await until(() => active(first.registry) === 1 && active(second.registry) === 1);
    socket.destroy();
    for (const { registry } of [first, second]) {
      expect(await settledRoutes(registry)).toEqual({ 'GET /:id': { 200: 1, 201: 1, 499: 1 } });
    }
  });

  it('records a download that the client breaks off as 499', async () => {
    const { registry, port } = await start(createServer((_, res) => res.end(Buffer.alloc(64 << 20))));
    const socket = connect(port, '127.0.0.1');
    socket.write('GET /1 HTTP/1.1\r\nHost: a\r\n\r\n');
    await once(socket, 'data');
    socket.destroy();
    expect(await settledRoutes(registry)).toEqual({ 'GET /:id': { 499: 1 } });
  });

  it('times an event stream until writeHead, although no event has been sent', async () => {
    const { registry, port, clock, server } = await start(createServer());
    const socket = connect(port, '127.0.0.1');
    socket.write('GET /1 HTTP/1.1\r\nHost: a\r\nAccept: text/event-stream\r\n\r\n');
    const [, response] = await once(server, 'request');
    clock.advance(5);
    expect(response.writeHead(200, { 'Content-Type': 'text/event-stream' })).toBe(response);
    clock.advance('1h');
    expect(active(registry)).toBe(0);
    socket.destroy();
    await once(response, 'close');
    expect(oneSeries(registry.snapshot(), DURATION)).toMatchObject({ labels: { status: '200' }, sum: 5 });
  });

  it('records a request that comes too slowly as the 408 that Node.js sends', async () => {
    const timeouts = { requestTimeout: 100, headersTimeout: 100, connectionsCheckingInterval: 20 };
    const { registry, port } = await start(createServer(timeouts, () => {}));
    // On a busy machine even the headers may come too late, and then there is no request.
    await until(async () => {
      const socket = connect(port, '127.0.0.1').on('error', () => {});
      socket.write('PUT /1 HTTP/1.1\r\nHost: a\r\nContent-Length: 9\r\n\r\npart');
      await once(socket, 'data');
      return allSeries(registry.snapshot(), DURATION).length;
    });
    expect(await settledRoutes(registry)).toEqual({ 'PUT /:id': { 408: 1 } });
  });

  it('records into a new series after the old one has been removed', async () => {
    const { registry, port } = await start(createServer(ok));
    await send(port, '/1');
    await settledRoutes(registry);
    registry.get(DURATION).remove({ method: 'GET', route: '/:id', status: 200 });
    await send(port, '/1');
    expect(await settledRoutes(registry)).toEqual({ 'GET /:id': { 200: 1 } });
  });

  it('gives the number in flight and the age of the oldest by route, without the routes that are left out', async () => {
    const options = { routes: ['/a/:id', '/b', '/poll'], exclude: '/poll' };
    const { registry, port, clock, server } = await start(createServer(), options);
    const responses = [];
    for (const path of ['/a/1', '/b', '/a/2', '/poll']) {
      send(port, path).catch(() => {});
      responses.push((await once(server, 'request'))[1]);
      clock.advance('1s');
    }
    const gauges = (name) =>
      allSeries(registry.snapshot(), `${DURATION}.${name}`).map(({ labels, value }) => `${labels.route} ${value}`);
    expect([gauges('in_flight'), gauges('in_flight.oldest')]).toEqual([
      ['/a/:id 2', '/b 1'],
      ['/a/:id 4', '/b 3'],
    ]);
    await Promise.all(responses.slice(0, 2).map((response) => once(response.end(), 'close')));
    expect(gauges('in_flight.oldest')).toEqual(['/a/:id 2', '/b 0']);
  });

  it("names a route as stuck, also in a scope and with labels of the user's", async () => {
    const { registry, clock } = testRegistry();
    const server = createServer();
    instrumentServer(server, registry.scope('shop', { port: 'public' }), { routes: ['/:id'], labels: { tier: 'web' } });
    const watcher = new FindingsReporter(registry, { onFinding() {} });
    send(await listen(server), '/1').catch(() => {});
    await once(server, 'request');
    await watcher.report();
    clock.advance('11m');
    await watcher.report();
    const labels = { method: 'GET', route: '/:id', port: 'public' };
    expect(watcher.findings).toMatchObject([{ kind: 'stuck', metric: `shop.${DURATION}`, labels }]);
  });

  it('records Expect: 100-continue once, whoever answers it', async () => {
    const { registry, port, server } = await start(createServer(ok));
    const upload = () => send(port, '/1', { method: 'PUT', body: 'x', headers: { expect: '100-continue' } });
    await upload();
    server.once('checkContinue', (req, res) => server.emit('request', req, res));
    await upload();
    server.once('checkContinue', (_, res) => res.writeHead(413).end());
    await upload();
    expect(await settledRoutes(registry)).toEqual({ 'PUT /:id': { 200: 2, 413: 1 } });
  });

  it('replaces an earlier set-up, and stops', async () => {
    const { registry, port, server, instrumentation } = await start(createServer(ok));
    const later = instrumentServer(server, registry, { routes: ['/:name'] });
    instrumentation.stop();
    await send(port, '/1');
    later.stop();
    await send(port, '/1');
    expect(await settledRoutes(registry)).toEqual({ 'GET /:name': { 200: 1 } });
    expect(server.emit).toBe(createServer().emit);
  });

  it('keeps servers apart through scopes, and passes on the options of the timer', async () => {
    const { registry } = testRegistry();
    const server = createServer(ok);
    instrumentServer(server, registry.scope('shop', { port: 'public' }), { buckets: [7], routes: ['/'] });
    await send(await listen(server), '/');
    await until(() => statusCounts(registry.snapshot(), { prefix: 'shop' }).overall[200]);
    expect(oneSeries(registry.snapshot(), `shop.${DURATION}`, { port: 'public' }).buckets.bounds).toEqual([7]);
  });

  it.each([
    [() => [express(), {}], 'the server must be a server of node:http, https or http2, as app.listen() gives'],
    [() => [createServer(), { route: [] }], 'instrumentServer has no option "route"'],
    [() => [createServer(), { routes: '/a' }], 'routes must be a list of templates or a function'],
    [() => [createServer(), { routes: ['users'] }], 'each of routes must be a path such as "/users/:id"'],
    [() => [createServer(), { exclude: 5 }], 'exclude must be a name, a RegExp, a function or a list of them'],
    [() => [createServer(), { labels: { route: 'a' } }], 'must be none of method, route, status'],
    [() => [createServer(), { labels: { a: null } }], 'labels: "a" must be a number, a boolean or'],
  ])('refuses a mistake in set-up (%#)', (make, message) => {
    const [server, options] = make();
    expect(() => instrumentServer(server, testRegistry().registry, options)).toThrow(message);
  });
});

it('records requests over TLS', async () => {
  // A key that both ends know spares the test a certificate.
  const psk = Buffer.alloc(16, 1);
  const tls = { ciphers: 'PSK+HIGH', maxVersion: 'TLSv1.2' };
  const { registry, port } = await start(https.createServer({ ...tls, pskCallback: () => psk }, ok));
  const agent = new https.Agent({ ...tls, pskCallback: () => ({ psk, identity: 'test' }), checkServerIdentity() {} });
  expect((await send(port, '/1', { agent }, https.request)).body).toBe('ok');
  expect(await settledRoutes(registry)).toEqual({ 'GET /:id': { 200: 1 } });
});

describe.each([
  [
    'requests',
    (handle) =>
      http2.createServer((req, res) =>
        handle(req.url, res.stream, () => res.writeHead(201, { 'content-length': 2 }).end('ok')),
      ),
  ],
  [
    'streams',
    (handle) =>
      http2.createServer().on('stream', (stream, headers) =>
        handle(
          headers[':path'],
          stream.on('error', () => {}),
          () => {
            stream.respond({ ':status': 201, 'content-length': 2 });
            if (stream.writable) stream.end('ok');
          },
        ),
      ),
  ],
])('node:http2 with %s', (_, create) => {
  async function open() {
    const kit = await start(
      create((path, stream, answer) => {
        if (path === '/fail') stream.destroy(new Error('failed'));
        else if (path !== '/hang') answer();
      }),
    );
    const session = http2.connect(`http://127.0.0.1:${kit.port}`).on('error', () => {});
    onTestFinished(() => session.destroy());
    const call = (path, method = 'GET') =>
      session
        .request({ ':path': path, ':method': method })
        .on('error', () => {})
        .resume();
    return { ...kit, session, call };
  }

  it('records status and size', async () => {
    const { registry, call } = await open();
    await Promise.all([call('/1?a=b'), call('/2'), call('/3', 'HEAD')].map((stream) => once(stream, 'close')));
    expect(await settledRoutes(registry)).toEqual({ 'GET /:id': { 201: 2 }, 'HEAD /:id': { 201: 1 } });
    expect(oneSeries(registry.snapshot(), 'http.server.response.body.size').sum).toBe(4);
  });

  it('records a cancelled stream and a closed session as 499, and a failed stream as 500', async () => {
    const { registry, call, session } = await open();
    const [cancelled] = [call('/hang'), call('/hang'), call('/fail')];
    await until(() => active(registry) === 2 && statusCounts(registry.snapshot()).overall[500]);
    cancelled.close(http2.constants.NGHTTP2_CANCEL);
    await until(() => active(registry) === 1);
    session.destroy();
    expect(await settledRoutes(registry)).toEqual({ 'GET /:id': { 499: 2, 500: 1 } });
  });
});
