import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { gate } from '../../src/admin/access.js';
import { AuditLog } from '../../src/admin/audit-log.js';
import { authenticator } from '../../src/admin/credentials.js';
import { HealthRegistry } from '../../src/health/health-registry.js';
import { basic, testAdmin } from '../support/admin.js';

const auth = { username: 'ops', password: 'pä:ss word' };
const OPS = basic('ops', 'pä:ss word');
const GUARDED = [
  '/',
  '/metrics',
  '/metrics/a',
  '/prometheus',
  '/history',
  '/history/a',
  '/auditevents',
  '/dashboard',
].concat(['events', 'series', 'chart'].map((part) => `/dashboard/${part}`));

function healthWithDetails() {
  const health = new HealthRegistry();
  health.register('db', () => ({ status: 'UP', details: { pool: 4 } }));
  return health;
}

describe.each([
  ['basic auth', { auth }, OPS, 401],
  ['a token', { auth: { token: 't0ken' } }, { authorization: 'bearer t0ken' }, 401],
  ['a token, from a browser', { auth: { token: 't0ken' } }, basic('anyone', 't0ken'), 401],
  ['authorize', { authorize: async ({ headers }) => headers['x-role'] === 'ops' }, { 'x-role': 'ops' }, 403],
])('with %s', (_, options, credentials, refusal) => {
  it('all but health and ping need it', async () => {
    const { get } = await testAdmin(options);
    for (const path of GUARDED) expect((await get(path)).status, path).toBe(refusal);
    for (const path of ['/ping', '/health', '/health/liveness']) expect((await get(path)).status).toBe(200);
    expect((await get('/metrics', { ...credentials, host: 'metrics.example' })).status).toBe(200);
  });

  it('a stranger learns the health status and no more', async () => {
    const { get } = await testAdmin({ ...options, health: healthWithDetails() });
    expect((await get('/health')).body).toEqual({ status: 'UP' });
    expect((await get('/health/readiness', basic('ops', 'wrong'))).body).toEqual({ status: 'UP' });
    expect((await get('/health', credentials)).body.components.db.details).toEqual({ pool: 4 });
  });
});

describe('a failed login', () => {
  it('is asked for credentials, and is audited without any secret', async () => {
    const { get } = await testAdmin({ auth: [auth, { token: 't0ken' }] });
    expect((await get('/metrics')).headers['www-authenticate']).toMatch(/^Basic realm=.*, Bearer realm=/);
    const attempts = [
      basic('ops', 'mistyped'),
      basic('root', auth.password),
      basic('t0ken', ''),
      { authorization: 'Bearer stale' },
    ];
    for (const headers of attempts) expect((await get('/metrics', headers)).status).toBe(401);
    expect((await get('/auditevents', OPS)).body.events).toEqual(
      ['ops', 'root', 'unknown', 'unknown'].map((principal) => ({
        timestamp: expect.any(String),
        principal,
        type: 'AUTHENTICATION_FAILURE',
        data: { endpoint: 'metrics', remoteAddress: '127.0.0.1' },
      })),
    );
  });

  it('is what any other header gives', () => {
    const { check } = authenticator('auth', [auth, { token: 't0ken' }]);
    const header = fc.tuple(
      fc.constantFrom('', 'Basic ', 'Bearer '),
      fc.oneof(fc.string({ unit: 'binary' }), fc.base64String()),
    );
    fc.assert(fc.property(header, (parts) => !check(parts.join('')).passed));
  });
});

describe('authorize', () => {
  it('gives roles to those whom auth has let in', async () => {
    const audit = new AuditLog();
    const { get } = await testAdmin({
      audit,
      auth: [auth, { username: 'scraper', password: 'other' }],
      authorize: (_, { endpoint, username }) => username === 'ops' || endpoint === 'prometheus',
    });
    const statuses = async (headers) => [
      (await get('/prometheus', headers)).status,
      (await get('/history', headers)).status,
    ];
    expect(await statuses(OPS)).toEqual([200, 200]);
    expect(await statuses(basic('scraper', 'other'))).toEqual([200, 403]);
    expect(await statuses(basic('ops', 'other'))).toEqual([401, 401]);
    expect(audit.find({ type: 'AUTHORIZATION_FAILURE' })).toMatchObject([
      { principal: 'scraper', data: { endpoint: 'history' } },
    ]);
  });

  it.each([
    ['throws', () => JSON.parse(''), 2],
    ['hangs', () => new Promise(() => {}), 2],
    ['gives something that is merely truthy', () => 'no', 0],
  ])('refuses when it %s, and probes still get their answer', async (_, authorize, failures) => {
    const { get, errors } = await testAdmin({
      authorize,
      timeout: 20,
      endpoints: { history: false, dashboard: false },
    });
    expect((await get('/metrics')).status).toBe(403);
    expect(await get('/health')).toMatchObject({ status: 200, body: { status: 'UP' } });
    expect(errors).toHaveLength(failures);
  });
});

describe('without credentials', () => {
  it.each([
    ['localhost:9464', 200],
    ['LOCALHOST', 200],
    ['shop.localhost:80', 200],
    ['127.0.0.1:1', 200],
    ['[::1]:9464', 200],
    ['shop.example', 403],
    ['localhost.example:9464', 403],
    ['127.0.0.1.example', 403],
    ['notlocalhost', 403],
  ])('the Host %s gets %i', async (host, status) => {
    const { get } = await testAdmin();
    for (const path of ['/metrics', '/health']) expect((await get(path, { host })).status).toBe(status);
  });

  it('a request through a proxy gets the health status and no more, unless allowAnonymous is set', async () => {
    const proxied = { 'x-forwarded-for': '192.0.2.1' };
    const { get } = await testAdmin({ health: healthWithDetails() });
    expect((await get('/metrics', proxied)).status).toBe(403);
    expect((await get('/health', proxied)).body).toEqual({ status: 'UP' });
    const allowing = await testAdmin({ allowAnonymous: true });
    expect((await allowing.get('/metrics', { ...proxied, host: 'shop.example' })).status).toBe(200);
  });

  it('a mounted handler tells another machine the health status and no more', async () => {
    // Tests listen on loopback only, so this request is made up.
    const from = (remoteAddress) => ({ headers: { host: 'localhost' }, socket: { remoteAddress } });
    const admit = gate('adminHandler', {}, {});
    await expect(admit(from('192.0.2.1'), 'metrics')).rejects.toThrow('another machine');
    expect(await admit(from('192.0.2.1'), 'health')).toBe(false);
    expect(await admit(from('::ffff:127.0.0.1'), 'metrics')).toBe(true);
  });
});
