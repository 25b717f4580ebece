import { fileURLToPath } from 'node:url';
import { runInNewContext } from 'node:vm';
import { buildSync } from 'esbuild';
import { expect, it, onTestFinished } from 'vitest';
import { launchBrowser, openPage } from '../support/browser.js';

const EXPECTED = { p99: 99, gauge: 7, clockRuns: true };

// For a browser, esbuild fails on any import of a Node.js module.
const [{ text: bundle }] = buildSync({
  entryPoints: [fileURLToPath(new URL('smoke-core.js', import.meta.url))],
  bundle: true,
  minify: true,
  platform: 'browser',
  globalName: 'bundled',
  write: false,
}).outputFiles;

it('runs the core in Chromium', async () => {
  const browser = await launchBrowser();
  onTestFinished(() => browser.close());
  const { page, problems } = await openPage(browser, 'about:blank');
  await page.addScriptTag({ content: bundle });
  expect(await page.evaluate('bundled.smokeCore()')).toEqual(EXPECTED);
  expect(problems).toEqual([]);
});

it('runs the core with neither process nor window, and no code made from text, as on an edge runtime', async () => {
  const timers = new Set();
  onTestFinished(() => timers.forEach(clearTimeout));
  const globals = {
    AbortController,
    performance,
    clearTimeout,
    setTimeout(callback, ms) {
      const timer = setTimeout(callback, ms);
      timers.add(timer);
      return Number(timer);
    },
  };
  const script = `${bundle}; bundled.smokeCore().then((result) => [typeof process, typeof window, result])`;
  const found = await runInNewContext(script, globals, { contextCodeGeneration: { strings: false, wasm: false } });
  expect(found).toEqual(['undefined', 'undefined', EXPECTED]);
});
