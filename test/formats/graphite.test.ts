import fc from 'fast-check';
import { expect, it } from 'vitest';
import { graphiteEncoder } from '../../src/formats/graphite.js';
import { fieldView } from '../../src/snapshot/fields.js';
import { anyRegistry, encodeAll } from '../support/push.js';
import { dropwizardScenario, testRegistry } from '../support/registry.js';

function format(registry, { tags = false, ...options } = {}) {
  const snapshot = registry.snapshot();
  const view = fieldView('test', options);
  const result = encodeAll(snapshot, (complain) => graphiteEncoder(view, tags, snapshot.timestamp, complain));
  const lines = result.text.split('\n').slice(0, -1);
  return { ...result, lines, names: lines.map((line) => line.split(' ')[0]) };
}

it("has the names and figures of Dropwizard's report", () => {
  const statistics = 'max=100 mean=50.5 min=1 stddev=29.01 p50=50 p75=75 p95=95 p98=98 p99=99 p999=100 count=100';
  const dropwizard = {
    queue: 'depth=7',
    'jobs.active': 'count=3',
    'payload.size': statistics,
    requests: 'count=200 m1_rate=18 m5_rate=18 m15_rate=18 mean_rate=18.18',
    'db.query': `${statistics} m1_rate=9 m5_rate=9 m15_rate=9 mean_rate=9.09`,
  };
  const expected = Object.entries(dropwizard).flatMap(([name, fields]) =>
    fields.split(' ').map((field) => `${name}.${field.replace('=', ' ')} 1767225611`),
  );
  const { lines } = format(dropwizardScenario().registry);
  const rounded = lines.map((line) => line.replace(/ \S+ /, (value) => ` ${Number(Number(value).toFixed(2))} `));
  expect(rounded.sort()).toEqual(expected.sort());
});

it('sends finite numbers only', () => {
  const { clock, registry } = testRegistry();
  registry.gauge('nan', () => NaN);
  registry.gauge('infinite', () => Infinity);
  registry.histogram('idle').update(1);
  clock.advance('1h');
  expect(format(registry).text).toBe('idle.count 1 1767229200\n');
});

it.each([
  [false, 'rpc.route._users__id.status.200.p99'],
  [true, 'rpc.p99;route=/users/:id;status=200'],
])('sorts labels by name, with tags %s', (tags, name) => {
  const { registry } = testRegistry();
  registry
    .timer('rpc', { labelNames: ['status', 'route'] })
    .labels({ status: 200, route: '/users/:id' })
    .update(1500);
  expect(format(registry, { tags, fields: ['p99'], durationUnit: 's' }).lines).toEqual([`${name} 1.5 1767225600`]);
});

it.each([
  ['my app.a/b', 'my_app.a_b'],
  ['../x', '_._._x'],
  ['日本', 'u65e5u672c'],
])('cleans the path %s to %s', (name, path) => {
  const { registry } = testRegistry();
  registry.gauge(name).set(1);
  expect(format(registry).names).toEqual([path]);
});

it('marks and reports a series that cleaning would merge with another', () => {
  const { registry } = testRegistry();
  const counter = registry.counter('hits', { labelNames: ['page'] });
  for (const page of ['a.b', 'a/b']) counter.labels({ page }).inc();
  const { names, complaints } = format(registry);
  expect(names).toEqual(['hits.page.a_b.count', expect.stringMatching(/^hits\.page\.a_b_[\da-f]{8}\.count$/)]);
  expect(complaints).toEqual([[expect.stringContaining('"hits" got a suffix'), 0]]);
});

it('marks a gauge that has the name of a field of another metric, and no other', () => {
  const { registry } = testRegistry();
  registry.counter('pool');
  for (const name of ['pool.count', 'pool.max']) registry.gauge(name).set(1);
  expect(format(registry).names).toEqual(['pool.count', expect.stringMatching(/^pool\.count_\w{8}$/), 'pool.max']);
});

it('leaves out, and counts, a series whose line would make carbon hang up', () => {
  const { registry } = testRegistry();
  const labelNames = Array.from({ length: 32 }, (_, i) => `label${i}`);
  const labels = Object.fromEntries(labelNames.map((name) => [name, '日'.repeat(300)]));
  registry.meter('wide', { labelNames }).labels(labels).mark();
  expect(format(registry, { tags: true })).toMatchObject({
    text: '',
    complaints: [[expect.stringContaining('"wide"'), 5]],
  });
});

it.each([false, true])('gives any series one well-formed line with a name of its own, with tags %s', (tags) => {
  const property = fc.property(anyRegistry, ({ registry, expected }) => {
    // Carbon splits a line at what Python takes for white space, and then a name at semicolons.
    const rows = format(registry, { tags }).lines.map((line) => line.split(/[\p{White_Space}\p{Cc}]+/u));
    const series = rows.map(([name, , seconds, ...rest]) => {
      const [path, ...pairs] = name.split(';');
      expect([seconds, rest]).toEqual(['1767225600', []]);
      expect(path).toMatch(/^[\w-]+(\.[\w-]+)*$/);
      for (const pair of pairs) expect(pair).toMatch(/^(?!name=)[^!^=]+=[^~]/);
      expect(name).not.toMatch(/"}$/);
      return JSON.stringify([path, [...new Map(pairs.map((pair) => pair.split(/=(.*)/s, 2)))].sort()]);
    });
    expect(new Set(series).size).toBe(expected.length);
    expect(rows.map(([, value]) => Number(value)).sort((a, b) => a - b)).toEqual(expected.map(({ value }) => value));
  });
  fc.assert(property, { numRuns: 300 });
});
