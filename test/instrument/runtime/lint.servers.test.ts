import { spawnSync } from 'node:child_process';
import { expect, it, onTestFinished } from 'vitest';
import { renderPrometheus } from '../../../src/entry/prometheus.js';
import { instrumentPool, instrumentRuntime } from '../../../src/entry/runtime.js';
import { testRegistry } from '../../support/registry.js';
import { requireCommand } from '../../support/system.js';

it("passes Prometheus's own lint with every runtime and pool metric", async () => {
  const { registry } = testRegistry();
  onTestFinished(instrumentRuntime(registry).stop);
  instrumentPool(registry, 'db', { size: 2, busy: 1, waiting: 0, max: 4 });
  const input = await renderPrometheus(registry);
  expect(input).toContain('nodejs_eventloop_lag_p99_seconds ');
  const lint = spawnSync(requireCommand('promtool', 'prometheus'), ['check', 'metrics'], { input, encoding: 'utf8' });
  expect(lint).toMatchObject({ status: 0, stderr: '' });
});
