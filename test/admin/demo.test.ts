import { expect, it, onTestFinished } from 'vitest';
import { startService } from '../../examples/demo/service.js';
import { allSeries, testRegistry } from '../support/registry.js';
import { run, startProcess, until } from '../support/system.js';

const DEMO = 'examples/demo/main.js';

it('prints the address of a dashboard that has traffic to show', async () => {
  const demo = startProcess(process.execPath, [DEMO, '--port', '0', '--minutes', '2']);
  onTestFinished(() => demo.stop());
  const [, url] = await until(() => /Dashboard +(\S+)\/dashboard/.exec(demo.output()));
  expect(await (await fetch(`${url}/dashboard`)).text()).toContain('<title>Demo shop</title>');
  const read = async () => (await fetch(`${url}/metrics/http.server.request.duration`)).json();
  await until(async () => (await read()).measurements[0].value > 10);
});

it('stops by itself', async () => {
  const result = await run(process.execPath, [DEMO, '--port', '0', '--minutes', '0.01']);
  expect(result).toEqual({ code: 0, stderr: '', stdout: expect.stringMatching(/Stopped after \d+ requests/) });
});

it('has a service that runs without the traffic', async () => {
  const { registry } = testRegistry();
  const service = await startService(registry, { delays: false });
  for (const path of ['/products/1', '/products/99', '/nothing']) await (await fetch(service.url + path)).text();
  await service.close();
  const series = allSeries(registry.snapshot(), 'http.server.request.duration');
  expect(series.map(({ labels, count }) => `${labels.route} ${labels.status} ${count}`)).toEqual([
    '/products/:id 200 1',
    '/products/:id 404 1',
    '_unmatched_ 404 1',
  ]);
});
