import { afterAll, beforeAll, expect, it } from 'vitest';
import { ZabbixReporter } from '../../src/entry/reporters.js';
import { pushSetup } from '../support/push.js';
import { until } from '../support/system.js';
import { startZabbix } from '../support/zabbix.js';

const MANY = Array.from({ length: 2000 }, (_, id) => `many[${id}]`);
const QUOTED = 'rpc.p99["a,\\"b\\"]",日本]';
const KEYS = ['depth', 'tiny', 'jobs.count', QUOTED, 'known', 'sold.count', ...MANY];

let zabbix: Awaited<ReturnType<typeof startZabbix>>;
beforeAll(async () => {
  zabbix = await startZabbix(KEYS);
});
afterAll(() => zabbix?.close());

const setup = (options = {}) =>
  pushSetup(ZabbixReporter, { host: '127.0.0.1', port: zabbix.port, hostName: zabbix.hostName, ...options });
const stored = (key, count = 1) =>
  until(async () => {
    const rows = await zabbix.history(key);
    return rows.length >= count && rows;
  });

it('stores values in Zabbix, at the time of the report', async () => {
  const { clock, registry, reporter, errors } = setup({ fields: ['count', 'p99'], exclude: 'rpc' });
  registry.gauge('depth').set(-1.5);
  registry.gauge('tiny').set(1.25e-7);
  registry.gauge('undefined', () => NaN);
  registry.counter('jobs').inc(3);
  clock.advance(250);
  await reporter.report();

  expect(await stored('depth')).toEqual([[clock.wallTime(), -1.5]]);
  expect(await stored('tiny')).toEqual([[clock.wallTime(), 1.25e-7]]);
  expect(await stored('jobs.count')).toEqual([[clock.wallTime(), 3]]);
  expect(errors).toEqual([]);
});

it('puts label values in the parameters of the key', async () => {
  const { registry, reporter, errors } = setup({ fields: ['p99'] });
  const timer = registry.timer('rpc', { labelNames: ['route', 'country'] });
  for (let ms = 1; ms <= 100; ms++) timer.labels({ country: '日本', route: 'a,"b"]' }).update(ms);
  await reporter.report();
  expect((await stored(QUOTED))[0][1]).toBe(99);
  expect(errors).toEqual([]);
});

it('reports and counts the values for which Zabbix has no item, and does not send the others again', async () => {
  const { clock, registry, reporter, errors } = setup();
  for (const name of ['absent', 'known', 'unknown']) registry.gauge(name).set(1);
  await reporter.report();

  expect(errors).toEqual([
    `ZabbixReporter: 127.0.0.1:${zabbix.port} refused 2 of 3 values, for the keys from "absent" to "unknown". ` +
      'Each key needs an enabled trapper item on the host "app" that allows this sender.',
  ]);
  expect(reporter.stats).toEqual({ delivered: 1, failed: 0, skipped: 0, dropped: 2 });
  expect(await stored('known')).toEqual([[clock.wallTime(), 1]]);
});

it('reports a host that Zabbix does not know', async () => {
  const { registry, reporter, errors } = setup({ hostName: 'other' });
  registry.gauge('known').set(2);
  await reporter.report();
  expect(errors).toEqual([expect.stringMatching(/refused 1 of 1 values, for the key "known".*host "other"/)]);
});

it('sends a large report in several requests', async () => {
  const { registry, reporter, errors } = setup();
  const gauge = registry.gauge('many', { labelNames: ['id'] });
  for (const id of MANY.keys()) gauge.labels({ id }).set(id);
  await reporter.report();
  for (const id of [0, 1000, 1999]) expect((await stored(MANY[id])).map(([, value]) => value)).toEqual([id]);
  expect(errors).toEqual([]);
});

it('loses no delta while Zabbix restarts', async () => {
  const { clock, registry, reporter } = setup({ deltas: true });
  const report = (sold) => {
    registry.counter('sold').inc(sold);
    clock.advance('1s');
    return reporter.report();
  };
  await report(1);
  await stored('sold.count');
  await zabbix.stop();
  await report(10);
  await zabbix.start();
  await report(100);

  expect((await stored('sold.count', 2)).map(([, value]) => value)).toEqual([1, 110]);
  expect(reporter.stats).toEqual({ delivered: 2, failed: 1, skipped: 0, dropped: 0 });
});
