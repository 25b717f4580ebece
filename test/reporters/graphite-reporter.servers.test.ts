import { afterAll, beforeAll, expect, it } from 'vitest';
import { GraphiteReporter } from '../../src/entry/reporters.js';
import { startCarbon } from '../support/carbon.js';
import { pushSetup } from '../support/push.js';
import { until } from '../support/system.js';

let carbon: Awaited<ReturnType<typeof startCarbon>>;
beforeAll(async () => {
  carbon = await startCarbon();
});
afterAll(() => carbon?.close());

const setup = (options) => pushSetup(GraphiteReporter, { host: '127.0.0.1', port: carbon.port, ...options });
const stored = (name, count = 1) =>
  until(async () => {
    const points = await carbon.points(name);
    return points.length >= count && points;
  });
const value = async (name) => (await stored(name))[0][1];

it('stores every type in carbon, at the time of the report', async () => {
  const { clock, registry, reporter, errors } = setup({ prefix: 'my app' });
  registry.gauge('depth', () => -1.5e-7);
  registry.gauge('undefined', () => NaN);
  registry.counter('jobs').inc(3);
  registry.meter('requests').mark(20);
  registry.histogram('size').update(512);
  const timer = registry.timer('rpc', { labelNames: ['route'] }).labels({ route: '/a b' });
  for (let ms = 1; ms <= 100; ms++) timer.update(ms);
  clock.advance('10s');
  await reporter.report();

  expect(await stored('my_app.jobs.count')).toEqual([[clock.wallTime() / 1000, 3]]);
  expect(await value('my_app.requests.mean_rate')).toBe(2);
  expect(await value('my_app.size.max')).toBe(512);
  expect(await value('my_app.rpc.route._a_b.p99')).toBe(99);
  // whisper-fetch prints too few decimals to show the gauge's digits.
  expect(await value('my_app.depth')).toBeCloseTo(0, 5);
  await until(() => carbon.names().filter((name) => name.startsWith('my_app.')).length === 1 + 1 + 5 + 11 + 15);
  expect(errors).toEqual([]);
});

it('gives tags that carbon parses, whatever the labels hold', async () => {
  const { registry, reporter } = setup({ tags: true });
  const gauge = registry.gauge('tagged', { labelNames: ['name', 'z=!'] });
  gauge.labels({ name: '/users/:id', 'z=!': '~a;b c' }).set(1);
  gauge.labels({ name: '日本\n', 'z=!': '' }).set(2);
  gauge.labels({ name: 'x', 'z=!': '{a="b"}' }).set(3);
  await reporter.report();

  expect(await value('tagged;_name=/users/:id;z__=_a_b_c')).toBe(1);
  expect(await value('tagged;_name=日本_')).toBe(2);
  expect(await value('tagged;_name=x;z__={a=_b_}')).toBe(3);
  expect(carbon.output()).not.toMatch(/invalid line|Error parsing/);
});

it('stores a label that is longer than a file name may be', async () => {
  const { registry, reporter } = setup({});
  registry
    .gauge('long', { labelNames: ['id'] })
    .labels({ id: 'x'.repeat(4000) })
    .set(4);
  await reporter.report();
  expect(await value(await until(() => carbon.names().find((name) => name.startsWith('long.id.xxx'))))).toBe(4);
});

it('fills in the reports that carbon missed while it restarted', async () => {
  const { clock, registry, reporter } = setup({});
  const start = clock.wallTime() / 1000;
  const report = (level) => {
    registry.gauge('level').set(level);
    clock.advance('1s');
    return reporter.report();
  };
  await report(10);
  await stored('level');
  await carbon.stop();
  await report(20);
  await report(30);
  await carbon.start();
  await report(40);

  expect(await stored('level', 4)).toEqual([10, 20, 30, 40].map((level, i) => [start + i + 1, level]));
  expect(reporter.stats).toEqual({ delivered: 2, failed: 2, skipped: 0, dropped: 0 });
});
