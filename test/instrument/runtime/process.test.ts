/** What shows only in a process of its own, with the built package. */
import { describe, expect, it } from 'vitest';
import { run, runScript } from '../../support/system.js';

const PRELUDE = `
  import fs from 'node:fs';
  import { MetricRegistry } from 'meterline';
  import { instrumentRuntime } from 'meterline/runtime';
  const registry = new MetricRegistry();
  const read = async (name) => (await registry.collect()).metrics.find((metric) => metric.name === name).series[0].value;
`;

function output({ code, stdout, stderr }) {
  expect({ code, stderr }).toEqual({ code: 0, stderr: '' });
  return JSON.parse(stdout);
}

it('lets the process end', async () => {
  const script = `${PRELUDE} instrumentRuntime(registry); console.log(await read('nodejs.version.info'));`;
  expect(output(await runScript(script))).toBe(1);
});

it('is replaced, not doubled, by the CommonJS build', async () => {
  const script = `${PRELUDE}
    import { createRequire } from 'node:module';
    const first = instrumentRuntime(registry, { collectors: ['gc'] });
    const second = createRequire(process.cwd() + '/')('meterline/runtime').instrumentRuntime(registry, { collectors: ['gc'] });
    first.stop();
    const kept = registry.names();
    second.stop();
    console.log(JSON.stringify([kept, registry.names()]));`;
  expect(output(await runScript(script))).toEqual([['nodejs.gc.duration'], []]);
});

it('leaves the metrics of the whole process to the main thread, unless asked', async () => {
  const inThread = `
    const { MetricRegistry } = require('meterline');
    const { instrumentRuntime } = require('meterline/runtime');
    const names = (options) => { const registry = new MetricRegistry(); instrumentRuntime(registry, options); return registry.names(); };
    require('node:worker_threads').parentPort.postMessage([names(), names({ collectors: ['cpu'] })]);`;
  const script = `
    import { Worker } from 'node:worker_threads';
    new Worker(${JSON.stringify(inThread)}, { eval: true, execArgv: [] }).on('message', (names) => console.log(JSON.stringify(names)));`;
  const [byDefault, chosen] = output(await runScript(script));
  expect(byDefault).toContain('nodejs.eventloop.lag.p99');
  expect(byDefault.filter((name) => !name.startsWith('nodejs.'))).toEqual([]);
  expect(chosen).toContain('process.cpu');
});

describe.runIf(process.platform === 'linux')('descriptors', () => {
  const withLimit = (limit, script) =>
    run('sh', [
      '-c',
      `ulimit -S -n ${limit} && ulimit -H -n ${limit} && exec "$0" "$@"`,
      process.execPath,
      '--input-type=module',
      '--eval',
      PRELUDE + script,
    ]);

  it("have the process's own limit, which is known even when none is left", async () => {
    const script = `
      const quiet = new MetricRegistry({ onError: () => {} });
      instrumentRuntime(quiet, { collectors: ['descriptors'] });
      const { stdout } = process;
      try { for (;;) fs.openSync('/dev/null'); } catch {}
      stdout.write(String(quiet.get('process.max.fds').value));`;
    expect(output(await withLimit(77, script))).toBe(77);
  });

  it.each([
    ['a kernel that gives their count', ''],
    ['one that only lists them', 'fs.statSync = () => ({ size: 0 });'],
  ])('are counted without a blocking listing, on %s', async (_, kernel) => {
    const script = `
      import { createSocket } from 'node:dgram';
      import { once } from 'node:events';
      ${kernel}
      fs.readdirSync = fs.opendirSync = () => process.exit(3);
      instrumentRuntime(registry, { collectors: ['descriptors'] });
      const open = (count) => Promise.all(Array.from({ length: count }, () => once(createSocket('udp4').unref().bind(0, '127.0.0.1'), 'listening')));
      await open(1);
      await read('process.open.fds');
      const before = await read('process.open.fds');
      await open(900);
      console.log((await read('process.open.fds')) - before);`;
    expect(output(await withLimit(1024, script))).toBe(900);
  });
});
