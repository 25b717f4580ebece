import { once } from 'node:events';
import { connect } from 'node:net';
import { describe, expect, it, onTestFinished } from 'vitest';
import { startAdminServer } from '../../src/admin/server.js';
import { ask, open, testAdmin } from '../support/admin.js';
import { testRegistry } from '../support/registry.js';
import { freePort, runScript, until } from '../support/system.js';

describe('set-up', () => {
  // Were the refusal ever lost, the bad timeout would still end the set-up before it listens.
  it.each(['0.0.0.0', '::', '192.0.2.1', 'shop.example'])('refuses the host %s without credentials', async (host) => {
    await expect(testAdmin({ host, timeout: 'never' })).rejects.toThrow(
      /other machines.*auth or authorize, or allowAnonymous/,
    );
  });

  it.each([
    [{ source: undefined }, 'the source must be a registry'],
    [{ prot: 1 }, 'has no option "prot"'],
    [{ port: '9464' }, 'port must be a number'],
    [{ path: '/a?b' }, 'a plain URL path'],
    [{ endpoints: { env: true } }, 'has no option "env"'],
    [{ endpoints: { health: 'false' } }, 'endpoints.health must be a boolean'],
    [{ history: { interval: '1s', window: '1d' } }, 'at most 1440 times'],
    [{ history: false }, 'switch off its endpoint'],
    [{ health: {} }, 'a HealthRegistry'],
    [{ tls: { key: 'k' } }, 'a key and a cert'],
    [{ tls: { key: 'k', cert: 'c' } }, 'not their paths'],
    [{ auth: [] }, 'empty list'],
    [{ auth: null }, '{ username, password } or { token }'],
    [{ auth: {} }, 'auth.username must be text'],
    [{ auth: { token: undefined } }, 'auth.token must be text, but is missing'],
    [{ auth: { username: 'ops', password: '' } }, 'auth.password must be text, but is missing'],
    [{ auth: { token: 't' }, allowAnonymous: true }, 'left out beside auth'],
  ])('refuses %j', async (options, cause) => {
    await expect(testAdmin(options)).rejects.toThrow(cause);
  });

  it.each(['ops:hunter2', { token: 'hunter2\n' }, { username: 'ops', password: 'hunter2\r\n' }, { user: 'hunter2' }])(
    'shows no secret when it refuses the auth %j',
    async (auth) => {
      await expect(testAdmin({ auth })).rejects.toThrow(/^startAdminServer: auth(?!.*hunter2)/s);
    },
  );

  it('says what to do about a port that is in use', async () => {
    const { admin } = await testAdmin();
    await expect(testAdmin({ port: admin.port })).rejects.toMatchObject({
      code: 'EADDRINUSE',
      message: expect.stringContaining(`127.0.0.1:${admin.port}: the port is in use. Set another port`),
    });
  });

  it('replaces the server of the same source and port when it runs again', async () => {
    const options = { source: testRegistry().registry, port: await freePort() };
    const first = await startAdminServer(options);
    const second = await startAdminServer({ ...options, path: '/new' });
    onTestFinished(() => second.close());
    await first.close();
    expect((await ask(options.port, '/new/ping')).body).toBe('pong\n');
  });
});

it('closes, also twice, despite a live stream and a silent client', async () => {
  const { admin, get } = await testAdmin();
  const silent = connect(admin.port, '127.0.0.1').resume();
  const stream = (await open(admin.port, '/dashboard/events')).resume();
  const ended = [once(silent, 'close'), new Promise((resolve) => stream.on('close', resolve))];
  await Promise.all([admin.close(), admin.close(), ...ended]);
  await expect(get('/ping')).rejects.toThrow('ECONNREFUSED');
});

it('closes a 257th connection at once, serves the others, and takes a new one when one has left', async () => {
  const { admin, get } = await testAdmin();
  const held = [];
  onTestFinished(() => {
    for (const socket of held) socket.destroy();
  });
  while (held.length < 256) {
    held.push(connect(admin.port, '127.0.0.1'));
    await once(held.at(-1), 'connect');
  }
  await expect(get('/ping')).rejects.toMatchObject({ code: expect.stringMatching(/ECONNRESET|EPIPE/) });
  const last = held.at(-1);
  last.write('GET /ping HTTP/1.1\r\nHost: localhost\r\nConnection: close\r\n\r\n');
  expect((await last.toArray()).join('')).toContain('pong');
  await until(async () => (await get('/ping').catch(() => undefined))?.body === 'pong\n');
});

describe('the process', () => {
  const start = (options) => `
    import { get } from 'node:http';
    import { MetricRegistry } from 'meterline';
    import { startAdminServer } from 'meterline/admin';
    const admin = await startAdminServer({ source: new MetricRegistry(), port: 0, ...${options} });`;

  it('ends although the server listens and a dashboard is open', async () => {
    const watch = `get(admin.url + '/dashboard/events', (response) => response.once('data', () => {
      console.log('watching');
      response.socket.unref();
    }));`;
    expect(await runScript(start('{}') + watch)).toEqual({ code: 0, stdout: 'watching\n', stderr: '' });
  });

  it('ends although the source hangs', async () => {
    const options = "{ source: { collect: () => new Promise(() => {}) }, timeout: '1h' }";
    expect(await runScript(start(options))).toMatchObject({ code: 0, stderr: '' });
  });

  it.each([
    [true, 'still here\n'],
    [false, ''],
  ])('with keepProcessAlive %s prints %j', async (keep, stdout) => {
    const later = "setTimeout(() => admin.close().then(() => console.log('still here')), 3000).unref();";
    expect(await runScript(start(`{ keepProcessAlive: ${keep} }`) + later)).toEqual({ code: 0, stdout, stderr: '' });
  });
});
