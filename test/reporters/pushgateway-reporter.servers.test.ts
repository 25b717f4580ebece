import fc from 'fast-check';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { PushgatewayReporter } from '../../src/entry/reporters.js';
import { instrumentRuntime } from '../../src/entry/runtime.js';
import { anyRegistry, anyText, pushSetup } from '../support/push.js';
import { startPushgateway } from '../support/pushgateway.js';
import { until } from '../support/system.js';

let gateway: Awaited<ReturnType<typeof startPushgateway>>;
beforeAll(async () => {
  gateway = await startPushgateway();
});
afterAll(() => gateway?.close());

const setup = (options) => pushSetup(PushgatewayReporter, { url: gateway.url, ...options });
const lines = async () => (await gateway.text()).split('\n');

it("leaves a job's last values for Prometheus to scrape", async () => {
  const { registry, reporter, errors } = setup({ job: 'import', labels: { instance: 'db-1' } });
  reporter.start();
  registry.counter('rows.total').inc(42);
  registry.timer('step', { buckets: [100] }).update(250);
  await reporter.stop();

  expect(await lines()).toEqual(
    expect.arrayContaining([
      'rows_total{instance="db-1",job="import"} 42',
      'step_seconds_bucket{instance="db-1",job="import",le="0.1"} 0',
      'step_seconds_bucket{instance="db-1",job="import",le="+Inf"} 1',
      'step_seconds_sum{instance="db-1",job="import"} 0.25',
    ]),
  );
  expect(errors).toEqual([]);
});

it('pushes summaries', async () => {
  const { registry, reporter } = setup({ job: 'summary', distributions: 'summary' });
  for (let n = 1; n <= 100; n++) registry.histogram('width').update(n);
  await reporter.report();
  expect(await lines()).toContain('width{instance="",job="summary",quantile="0.99"} 99');
});

it.each([
  ['PUT', ['second']],
  ['POST', ['first', 'second']],
])('after a %s the group holds %j', async (method, expected) => {
  for (const name of ['first', 'second']) {
    const { registry, reporter } = setup({ job: method, method });
    registry.gauge(name).set(1);
    await reporter.report();
  }
  const [group] = await gateway.groups(method);
  expect(['first', 'second'].filter((name) => name in group)).toEqual(expected);
});

it('keeps apart the series that differ in a label which the group has too', async () => {
  const { registry, reporter, errors } = setup({ job: 'nightly' });
  const items = registry.gauge('items', { labelNames: ['job'] });
  items.labels({ job: 'nightly' }).set(1);
  items.labels({ job: 'cleanup' }).set(2);
  await reporter.report();
  expect((await lines()).filter((line) => line.startsWith('items{')).sort()).toEqual([
    'items{exported_job="cleanup",instance="",job="nightly"} 2',
    'items{instance="",job="nightly"} 1',
  ]);
  expect(errors).toEqual([]);
});

it("pushes runtime metrics, some of which have the names of the gateway's own", async () => {
  const { registry, reporter, errors } = setup({ job: 'runtime' });
  const runtime = instrumentRuntime(registry);
  await reporter.report();
  runtime.stop();
  expect(errors).toEqual([]);
  expect(await gateway.text()).toMatch(/^process_resident_memory_bytes\{instance="",job="runtime"\} \d/m);
});

it.each(['none', 'gzip'])('pushes a body of many blocks, with compression %s', async (compression) => {
  const { registry, reporter, errors } = setup({ job: compression, compression, deleteOnStop: true });
  const timer = registry.timer('wide', { labelNames: ['id'] });
  for (let id = 0; id < 1000; id++) timer.labels({ id }).update(id);
  await reporter.report();
  expect((await gateway.groups(compression))[0].wide_seconds.metrics).toHaveLength(1000);

  await reporter.stop();
  await until(async () => !(await gateway.groups(compression)).length);
  expect(errors).toEqual([]);
});

it("passes on the gateway's reason for refusing a push", async () => {
  const [one, other] = [setup({ job: 'one' }), setup({ job: 'other' })];
  one.registry.gauge('disputed').set(1);
  other.registry.histogram('disputed').update(1);
  await one.reporter.report();
  await other.reporter.report();
  expect([...one.errors, ...other.errors]).toEqual([expect.stringMatching(/answered 400: pushed metrics are invalid/)]);
  expect(other.reporter.stats.failed).toBe(1);
});

it('gets any job, group and label value through whole', async () => {
  const anyJob = anyText.filter((text) => text.trim() !== '');
  const property = fc.asyncProperty(anyJob, anyText, anyRegistry, async (job, shard, { registry, expected }) => {
    const options = { url: gateway.url, job, labels: { shard }, deleteOnStop: true, onError: () => {} };
    const reporter = new PushgatewayReporter(registry, options);
    await reporter.report();
    const [{ labels, last_push_successful, push_time_seconds, push_failure_time_seconds, ...families }] =
      await gateway.groups(job);
    await reporter.stop();
    await until(async () => !(await gateway.groups(job)).length);

    expect(labels).toEqual({ job, shard });
    const pushed = Object.values(families).flatMap(({ metrics }) => metrics);
    expect(pushed).toHaveLength(expected.length);
    for (const one of expected) {
      const found = pushed.find(({ value }) => Number(value) === one.value);
      expect(Object.values(found.labels)).toEqual(expect.arrayContaining(Object.values(one.labels)));
    }
  });
  await fc.assert(property, { numRuns: 60 });
});

it('pushes again once the gateway has restarted', async () => {
  const { registry, reporter, errors } = setup({ job: 'patient' });
  registry.gauge('level').set(7);
  await gateway.stop();
  await reporter.report();
  await gateway.start();
  await reporter.report();
  expect(errors).toEqual([expect.stringContaining(`the request to ${gateway.url} failed`)]);
  expect(await lines()).toContain('level{instance="",job="patient"} 7');
});
