import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { get } from 'node:https';
import { expect, it } from 'vitest';
import { testAdmin } from '../support/admin.js';
import { requireCommand, runScript } from '../support/system.js';

const request =
  'req -x509 -newkey rsa:2048 -nodes -keyout - -days 1 -subj /CN=test -addext subjectAltName=IP:127.0.0.1';
const pem = execFileSync(requireCommand('openssl', 'openssl'), request.split(' '), { encoding: 'utf8', stdio: 'pipe' });

it('serves HTTPS with the given certificate', async () => {
  const { admin } = await testAdmin({ tls: { key: pem, cert: pem } });
  expect(admin.url).toBe(`https://127.0.0.1:${admin.port}`);
  const [response] = await once(get(`${admin.url}/ping`, { ca: pem, agent: false }), 'response');
  expect(String(await once(response, 'data'))).toBe('pong\n');
});

it('lets the process end with a dashboard open over HTTPS', async () => {
  const script = `
    import { get } from 'node:https';
    import { MetricRegistry } from 'meterline';
    import { startAdminServer } from 'meterline/admin';
    const pem = process.env.PEM;
    const admin = await startAdminServer({ source: new MetricRegistry(), port: 0, tls: { key: pem, cert: pem } });
    get(admin.url + '/dashboard/events', { ca: pem }, (response) => response.once('data', () => {
      console.log('watching');
      response.socket.unref();
    }));`;
  expect(await runScript(script, { env: { PEM: pem } })).toEqual({ code: 0, stdout: 'watching\n', stderr: '' });
});
