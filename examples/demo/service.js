// A small shop with a REST API. Its database and its payment provider are simulated by waiting.
import { once } from 'node:events';
import { createServer } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { instrumentBreaker } from 'meterline/breaker';
import { eventLoopCheck, HealthRegistry, heapCheck } from 'meterline/health';
import { instrumentServer } from 'meterline/http';
import { instrumentRuntime } from 'meterline/runtime';
import CircuitBreaker from 'opossum';

const PRODUCTS = Array.from({ length: 40 }, (_, i) => ({ id: i + 1, name: `Product ${i + 1}`, price: 5 + i * 2 }));

/** Mostly near `median`, now and then several times that. */
const longTailed = (median) => median * Math.exp(Math.random() + Math.random() + Math.random() - 1.5);

/**
 * Starts the shop on loopback, and records to `registry`. `delays: false` takes the simulated waiting away.
 *
 * GET /products, /products/:id, /search?q= and /reports/sales, and POST /orders. Any other path is a 404.
 */
export async function startService(registry, { port = 0, delays = true } = {}) {
  const wait = (median) => (delays ? sleep(longTailed(median)) : Promise.resolve());
  const queries = registry.timer('db.query', { description: 'Time of a database query', labelNames: ['table'] });
  const query = (table, median) => queries.labels({ table }).time(() => wait(median));
  const orders = registry.meter('orders.placed', { description: 'Orders that were paid for' });

  // The provider is down for 10 seconds in every 90, so that the breaker has something to do.
  const started = performance.now();
  const providerIsDown = () => (performance.now() - started + 40_000) % 90_000 > 80_000;
  const charge = async () => {
    await wait(providerIsDown() ? 180 : 45);
    if (providerIsDown()) throw new Error('The payment provider is down');
  };
  const payments = new CircuitBreaker(charge, {
    name: 'payments',
    resetTimeout: 4000,
    rollingCountTimeout: 4000,
    volumeThreshold: 5,
  });
  instrumentBreaker(payments, registry);

  async function answer(method, path, parameters) {
    if (method === 'POST' && path === '/orders') {
      const paid = await payments.fire().then(
        () => true,
        () => false,
      );
      if (!paid) return [503, { error: 'Payments are unavailable' }];
      await query('orders', 9);
      orders.mark();
      return [201, { status: 'paid' }];
    }
    if (method !== 'GET') return [404, { error: 'No such route' }];
    if (path === '/products') {
      await query('products', 8);
      return [200, PRODUCTS];
    }
    if (path === '/search') {
      await query('products', 28);
      return [200, PRODUCTS.filter(({ name }) => name.includes(parameters.get('q') ?? ''))];
    }
    if (path === '/reports/sales') {
      await query('orders', 140);
      return [200, { orders: orders.snapshot().count }];
    }
    const id = /^\/products\/([^/]+)$/.exec(path)?.[1];
    if (id === undefined) return [404, { error: 'No such route' }];
    await query('products', 3);
    const product = PRODUCTS[Number(id) - 1];
    return product ? [200, product] : [404, { error: 'No such product' }];
  }

  const server = createServer(async (request, response) => {
    const [path, search] = request.url.split('?');
    const [status, body] = await answer(request.method, path, new URLSearchParams(search));
    const text = JSON.stringify(body);
    response.writeHead(status, { 'content-type': 'application/json', 'content-length': Buffer.byteLength(text) });
    response.end(text);
  });
  instrumentServer(server, registry, {
    routes: ['/products', '/products/:id', '/search', '/orders', '/reports/sales'],
  });
  const runtime = instrumentRuntime(registry);

  const health = new HealthRegistry({ registry });
  // With an interval, the results are in the metrics even if nothing probes.
  const interval = '5s';
  health.register('database', () => wait(2), { interval });
  health.register('payments', () => (payments.opened ? { status: 'DOWN', details: { breaker: 'open' } } : 'UP'), {
    groups: [],
    interval,
  });
  health.register('event loop', eventLoopCheck(), { groups: ['liveness'], interval });
  health.register('heap', heapCheck(), { groups: ['liveness'], interval });

  await once(server.listen(port, '127.0.0.1'), 'listening');
  return {
    url: `http://127.0.0.1:${server.address().port}`,
    health,
    async close() {
      health.drain();
      await once(server.close(), 'close');
      payments.shutdown();
      health.stop();
      runtime.stop();
    },
  };
}
