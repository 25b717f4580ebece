import { connect } from 'node:net';
import { text } from 'node:stream/consumers';
import { expect, it } from 'vitest';
import { testAdmin } from '../support/admin.js';

// Node.js times requests in native code, which no manual clock reaches, so this takes 10 to 15 seconds.
it('ends a request that is never finished with 408, and serves others meanwhile', async () => {
  const { admin, get } = await testAdmin();
  const slow = connect(admin.port, '127.0.0.1');
  slow.write('GET /ping HTTP/1.1\r\nHost: 127.0.0.1\r\n');
  expect((await get('/ping')).status).toBe(200);
  expect(await text(slow)).toMatch(/^HTTP\/1\.1 408 /);
}, 30_000);
