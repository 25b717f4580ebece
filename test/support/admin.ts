import { once } from 'node:events';
import { request } from 'node:http';
import { createInterface } from 'node:readline';
import { text } from 'node:stream/consumers';
import { onTestFinished, vi } from 'vitest';
import { startAdminServer } from '../../src/admin/server.js';
import { testRegistry } from './registry.js';

/** Sends the path and headers exactly as given, which `fetch` does not. Gives the response before its body. */
export async function open(port, path, headers = {}, method = 'GET') {
  const [response] = await once(
    request({ host: '127.0.0.1', port, path, headers, method, agent: false }).end(),
    'response',
  );
  // The server cuts a live stream off when it closes.
  return response.on('error', () => {});
}

export async function ask(port, path, headers = {}, method = 'GET') {
  const response = await open(port, path, headers, method);
  const body = await text(response);
  const isJson = body && response.headers['content-type']?.startsWith('application/json');
  return { status: response.statusCode, headers: response.headers, body: isJson ? JSON.parse(body) : body };
}

export function basic(username, password) {
  return { authorization: `Basic ${Buffer.from(`${username}:${password}`).toString('base64')}` };
}

/** An admin server on a free port of loopback, over a registry on a manual clock. It closes when the test ends. */
export async function testAdmin(options = {}, { clock, errors, registry } = testRegistry()) {
  const admin = await startAdminServer({
    source: registry,
    port: 0,
    onError: (error) => errors.push(error),
    ...options,
  });
  onTestFinished(() => admin.close());
  const get = (path, headers = {}, method = 'GET') => ask(admin.port, path, headers, method);
  return { admin, clock, errors, registry, get };
}

/** Like `testAdmin`, but the history takes a sample, of 5 seconds, only at each `tick()`. */
export async function tickingAdmin(options = {}) {
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'performance'] });
  const parts = await testAdmin(options);
  onTestFinished(() => void vi.useRealTimers());
  // A sample of a small registry ends within a few turns of the event loop.
  const settle = async () => {
    for (let turn = 0; turn < 50; turn++) await new Promise(setImmediate);
  };
  await settle();
  const tick = async (times = 1) => {
    for (let i = 0; i < times; i++) {
      parts.clock.advance(5000);
      vi.advanceTimersByTime(5000);
      await settle();
    }
  };
  return { ...parts, tick };
}

/** The timer that the HTTP integrations record to. */
export function requestTimer(registry) {
  const timer = registry.timer('http.server.request.duration', { labelNames: ['method', 'route', 'status'] });
  return (route, status, milliseconds = 5, times = 1) => {
    for (let i = 0; i < times; i++) timer.labels({ method: 'GET', route, status }).update(milliseconds);
  };
}

/** Opens the dashboard's live stream, and gives a function that waits for its next frame. */
export async function frames(port) {
  const lines = createInterface({ input: await open(port, '/dashboard/events') }).on('error', () => {});
  const iterator = lines[Symbol.asyncIterator]();
  return async function next() {
    const { value } = await iterator.next();
    if (value === undefined) throw new Error('The stream has ended');
    return (value && JSON.parse(value.slice('data: '.length))) || next();
  };
}
