import fc from 'fast-check';
import { expect, it } from 'vitest';
import { statsdEncoder } from '../../src/formats/statsd.js';
import { fieldView } from '../../src/snapshot/fields.js';
import { anyRegistry, encodeAll } from '../support/push.js';
import { dropwizardScenario, testRegistry } from '../support/registry.js';

function format(registry, dialect = {}, fields = undefined) {
  const all = { tags: false, deltas: true, maxPacketBytes: 1432, ...dialect };
  return encodeAll(registry.snapshot(), (complain) => statsdEncoder(fieldView('test', { fields }), all, complain));
}

it("sends counts and sums as counters, in a series' last piece, and the rest as gauges", () => {
  const { pieces } = format(dropwizardScenario().registry, {}, ['count', 'sum', 'p99']);
  expect(pieces.map(({ text }) => text)).toEqual([
    'db.query.p99:99|g',
    'db.query.count:100|c\ndb.query.sum:5050|c',
    'jobs.active:3|c',
    'payload.size.p99:99|g',
    'payload.size.count:100|c\npayload.size.sum:5050|c',
    'queue.depth:7|g',
    'requests.count:200|c',
  ]);
});

it('sends totals as gauges', () => {
  const { registry } = testRegistry();
  registry.counter('idle');
  registry.counter('owed').dec(2);
  expect(format(registry, { deltas: false }).text).toBe('idle:0|g\nowed:0|g\nowed:-2|g');
});

it.each([
  [false, 'a_b.env.prod.k.x_y_z_1:1|c'],
  [true, 'a_b:1|c|#env:prod,k:x_y_z:1'],
])('makes one line of a colon in a name, and a comma or bar in a label, with tags %s', (tags, line) => {
  const { registry } = testRegistry({ defaultLabels: { env: 'prod' } });
  registry
    .counter('a:b', { labelNames: ['k'] })
    .labels({ k: 'x,y|z:1' })
    .inc();
  expect(format(registry, { tags }).text).toBe(line);
});

it.each([false, true])('gives any series one well-formed line with a name of its own, with tags %s', (tags) => {
  const LINE = /^([\w.-]+):(\d+)\|[cg](?:\|#([\w.-]+:[^\s,|#]+(?:,[\w.-]+:[^\s,|#]+)*))?$/;
  const property = fc.property(anyRegistry, ({ registry, expected }) => {
    const rows = format(registry, { tags })
      .text.split('\n')
      .map((line) => LINE.exec(line));
    expect(rows).not.toContain(null);
    const series = rows.map(([, name, , list = '']) => `${name} ${[...new Set(list.split(','))].sort()}`);
    expect(new Set(series).size).toBe(expected.length);
    expect(rows.map((row) => Number(row[2])).sort((a, b) => a - b)).toEqual(expected.map(({ value }) => value));
  });
  fc.assert(property, { numRuns: 300 });
});
