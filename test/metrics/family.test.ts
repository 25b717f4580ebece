import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { allSeries, oneSeries, testRegistry } from '../support/registry.js';

const total = (registry, name) => allSeries(registry.snapshot(), name).reduce((sum, { count }) => sum + count, 0);

describe('label sets', () => {
  it.each(['counter', 'gauge', 'meter', 'histogram', 'timer'])(
    "are one %s series for 200 and '200', in any key order",
    (type) => {
      const { registry } = testRegistry();
      const family = registry[type]('m', { labelNames: ['status', 'cached'] });
      expect(family.labels({ status: 200, cached: true })).toBe(family.labels({ cached: 'true', status: '200' }));
      expect(oneSeries(registry.snapshot(), 'm').labels).toEqual({ status: '200', cached: 'true' });
    },
  );

  it('stay distinct whatever separators their values hold', () => {
    const text = fc.oneof(
      fc.constantFrom('__proto__', 'constructor'),
      fc.string({ unit: fc.constantFrom(...',=:"\0a') }),
    );
    fc.assert(
      fc.property(fc.uniqueArray(fc.tuple(text, text), { selector: (pair) => JSON.stringify(pair) }), (pairs) => {
        const { registry } = testRegistry();
        const family = registry.counter('c', { labelNames: ['a', 'b'] });
        for (const [a, b] of [...pairs, ...pairs]) family.labels({ a, b }).inc();
        const found = allSeries(registry.snapshot(), 'c').map(({ labels, count }) => [labels.a, labels.b, count]);
        expect(found).toEqual(pairs.map((pair) => [...pair, 2]));
      }),
    );
  });

  it('may have a label named __proto__', () => {
    const { registry, errors } = testRegistry();
    const family = registry.counter('c', { labelNames: ['__proto__'] });
    for (const value of ['a', 'b']) family.labels({ ['__proto__']: value }).inc();
    const labels = allSeries(registry.snapshot(), 'c').map((series) => Object.entries(series.labels));
    expect([labels, errors]).toEqual([[[['__proto__', 'a']], [['__proto__', 'b']]], []]);
  });

  it('keep a value recorded under a missing or unknown label, and say what was wrong', () => {
    const { registry, errors } = testRegistry();
    registry
      .counter('c', { labelNames: ['route'] })
      .labels({ rout: '/' })
      .inc();
    expect(oneSeries(registry.snapshot(), 'c', { route: '' }).count).toBe(1);
    expect(errors.map(({ message }) => message)).toEqual([
      'Metric "c" has no label "rout", and ignored it.',
      'Metric "c" took undefined for label "route" as "". Give a string, number or boolean.',
    ]);
  });

  it('can be removed one by one', () => {
    const { registry } = testRegistry();
    const family = registry.counter('c', { labelNames: ['a', 'b'] });
    for (const b of [1, 2]) family.labels({ a: 0, b }).inc(b);
    expect([family.remove({ a: 0, b: 1 }), family.remove({ a: 0, b: 1 })]).toEqual([true, false]);
    expect([total(registry, 'c'), family.labels({ a: 0, b: 2 }).count]).toEqual([2, 2]);
  });
});

describe('the cap', () => {
  it('sends all but 2,000 of 10,000 label values to one series, keeps the total, and warns once', () => {
    const { registry, errors } = testRegistry();
    const family = registry.timer('t', { labelNames: ['user'] });
    for (let user = 0; user < 10_000; user++) family.labels({ user }).update(1);
    const snapshot = registry.snapshot();
    expect(allSeries(snapshot, 't')).toHaveLength(2001);
    expect(oneSeries(snapshot, 't', { user: '_overflow_' }).count).toBe(8000);
    expect(total(registry, 't')).toBe(10_000);
    expect(errors.map(({ message }) => message)).toEqual([expect.stringContaining('"t" has 2000 series')]);
  });

  it("comes from the metric, or else from the registry's option", () => {
    const { registry } = testRegistry({ maxSeries: 2 });
    for (let id = 0; id < 9; id++) {
      registry.counter('a', { labelNames: ['id'] }).labels({ id });
      registry.counter('b', { labelNames: ['id'], maxSeries: 5 }).labels({ id });
    }
    expect(['a', 'b'].map((name) => allSeries(registry.snapshot(), name).length)).toEqual([3, 6]);
  });

  it('keeps no label value of over 4,096 characters', () => {
    const { registry } = testRegistry();
    const family = registry.counter('c', { labelNames: ['sql'] });
    family.labels({ sql: 'x'.repeat(4097) }).inc();
    expect(oneSeries(registry.snapshot(), 'c')).toMatchObject({ labels: { sql: '_overflow_' }, count: 1 });
  });
});

describe('expireAfter', () => {
  function expiring(type, options = {}) {
    const { registry, clock } = testRegistry();
    const family = registry[type]('m', { labelNames: ['id'], expireAfter: '1m', ...options });
    return { clock, family, ids: () => allSeries(registry.snapshot(), 'm').map(({ labels }) => labels.id) };
  }

  it('drops idle series, however often they are read, and keeps busy ones', () => {
    const { clock, family, ids } = expiring('counter');
    const [idle, busy] = ['idle', 'busy'].map((id) => family.labels({ id }));
    clock.advance('59s');
    busy.inc();
    expect([idle.count, ids()]).toEqual([0, ['idle', 'busy']]);
    clock.advance('1s');
    expect(ids()).toEqual(['busy']);
  });

  it.each([
    ['counter', 'inc'],
    ['meter', 'mark'],
    ['histogram', 'update'],
    ['timer', 'update'],
  ])('lets a %s handle that is still held work again, together with a new one', (type, record) => {
    const { clock, family, ids } = expiring(type);
    const held = family.labels({ id: 1 });
    held[record](1);
    clock.advance('2m');
    expect(ids()).toEqual([]);
    held[record](1);
    family.labels({ id: 1 })[record](1);
    expect([ids(), held.count]).toEqual([['1'], 2]);
  });

  it('makes room in a full family that nobody reads', () => {
    const { clock, family, ids } = expiring('counter', { maxSeries: 1 });
    family.labels({ id: 'old' }).inc();
    clock.advance('2m');
    family.labels({ id: 'new' }).inc();
    expect(ids()).toEqual(['new']);
  });

  it('keeps a gauge that has a function', () => {
    const { clock, family, ids } = expiring('gauge');
    family.labels({ id: 'set' }).set(1);
    family.labels({ id: 'tracked' }).track(() => 1);
    clock.advance('2m');
    expect(ids()).toEqual(['tracked']);
  });
});
