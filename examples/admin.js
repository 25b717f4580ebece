// Starts the admin endpoints behind a password, and reads some of them as an operator would.
import { randomUUID } from 'node:crypto';
import { MetricRegistry } from 'meterline';
import { AuditLog, startAdminServer } from 'meterline/admin';
import { HealthRegistry } from 'meterline/health';

const registry = new MetricRegistry();
const health = new HealthRegistry();
const audit = new AuditLog();
const auth = { username: 'ops', password: randomUUID() };
const admin = await startAdminServer({ source: registry, health, audit, auth, port: 0 });

health.register('database', () => ({ status: 'UP', details: { connections: 4 } }));
audit.add({ type: 'PRICES_IMPORTED', principal: 'scheduler', data: { rows: 1200 } });
const queries = registry.timer('db.query', { description: 'Time of a database query', labelNames: ['table'] });
for (const milliseconds of [4, 6, 30]) queries.labels({ table: 'orders' }).update(milliseconds);
queries.labels({ table: 'users' }).update(2);

async function read(title, path, password) {
  const headers = password ? { authorization: `Basic ${btoa(`ops:${password}`)}` } : {};
  const response = await fetch(admin.url + path, { headers });
  console.log(`${title}: GET ${path}\n  ${response.status} ${await response.text()}\n`);
}

await read('A probe', '/health');
await read('An operator', '/health', auth.password);
await read('A mistyped password', '/metrics', 'wrong');
await read('One metric', '/metrics/db.query?tag=table:orders', auth.password);
await read('Who did what', '/auditevents', auth.password);
await admin.close();
