import { once } from 'node:events';
import { request } from 'node:http';
import { onTestFinished } from 'vitest';
import { statusCounts } from '../../../src/entry/http.js';
import { oneSeries } from '../../support/registry.js';
import { until } from '../../support/system.js';

export const DURATION = 'http.server.request.duration';

/** Listens on loopback until the test ends, and gives the port. */
export async function listen(server) {
  const sockets = new Set();
  server.on('connection', (socket) => sockets.add(socket));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => {
    for (const socket of sockets) socket.destroy();
    server.close();
  });
  return server.address().port;
}

/** Sends the path exactly as given, and reads the whole response. */
export function send(port, path, { body, ...options } = {}, transport = request) {
  return new Promise((resolve, reject) => {
    const outgoing = transport({ host: '127.0.0.1', port, path, ...options }, (response) => {
      response.toArray().then((chunks) => resolve({ status: response.statusCode, body: chunks.join('') }), reject);
    });
    outgoing.on('error', reject).end(body);
  });
}

export function active(registry) {
  return oneSeries(registry.snapshot(), 'http.server.active_requests').count;
}

/** The status counts of each route, once no request is in flight. */
export async function settledRoutes(registry) {
  await until(() => active(registry) === 0, 20_000);
  return statusCounts(registry.snapshot()).routes;
}
