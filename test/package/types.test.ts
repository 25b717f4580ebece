import { expect, it } from 'vitest';
import { run } from '../support/system.js';

it("checks labels, monotonic counters and wrapped functions, without Node.js's types", {
  timeout: 180_000,
}, async () => {
  const tsc = ['node_modules/typescript/bin/tsc', '-p', 'test/fixtures/types'];
  expect(await run(process.execPath, tsc, { timeout: 170_000 })).toMatchObject({ code: 0, stdout: '' });
});
