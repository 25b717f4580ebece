/**
 * The unit tests' files share a few processes, since one for each took a third of their time. Each file gets its own
 * copy of the source's modules, and fails if it leaves the process changed for the next.
 */
import { afterAll, expect, vi } from 'vitest';

const globals = () => ({
  setTimeout,
  setImmediate,
  Date,
  performance,
  now: performance.now,
  random: Math.random,
  warn: console.warn,
  folder: process.cwd(),
});
const before = globals();

vi.resetModules();
afterAll(() => {
  vi.restoreAllMocks();
  vi.unstubAllEnvs();
  vi.unstubAllGlobals();
  // It is on the global object, so new copies of the modules would still share it.
  delete globalThis[Symbol.for('meterline.defaultRegistry')];
  const changed = Object.entries(globals()).flatMap(([name, value]) => (value === before[name] ? [] : name));
  expect(changed, 'globals that this file has left changed').toEqual([]);
});
