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
  // Where copies of the library meet, as for the default registry.
  for (const key of Object.getOwnPropertySymbols(globalThis)) {
    if (key.description === 'meterline.defaultRegistry') delete globalThis[key];
  }
  const changed = Object.entries(globals()).flatMap(([name, value]) => (value === before[name] ? [] : name));
  expect(changed, 'globals that this file has left changed').toEqual([]);
});
