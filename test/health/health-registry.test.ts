import { afterEach, beforeEach, describe, expect, it, vi } from 'vitest';
import { HealthRegistry, httpStatusOf } from '../../src/entry/health.js';
import { allSeries, oneSeries, testRegistry } from '../support/registry.js';
import { runScript } from '../support/system.js';

const hang = () => new Promise(() => {});
const takes = (ms) => () => new Promise((resolve) => setTimeout(resolve, ms));

function setUp(options = {}) {
  const { clock, registry } = testRegistry();
  const pass = (ms) => {
    clock.advance(ms);
    return vi.advanceTimersByTimeAsync(ms);
  };
  /** The statuses whose series is 1, or `undefined` for each that has no value. */
  const shown = (name, labels = {}) =>
    allSeries(registry.snapshot(), name, labels).flatMap((one) =>
      one.value === 0 ? [] : [one.value && one.labels.status],
    );
  return { clock, registry, pass, shown, health: new HealthRegistry({ registry, ...options }) };
}

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

describe('the verdict', () => {
  it.each([
    [[], 'UP', 200],
    [['UNKNOWN'], 'UNKNOWN', 200],
    [['UNKNOWN', 'UP'], 'UP', 200],
    [['UP', 'OUT_OF_SERVICE'], 'OUT_OF_SERVICE', 503],
    [['OUT_OF_SERVICE', 'DOWN', 'UP'], 'DOWN', 503],
  ])('of %j is %s, with HTTP status %i', async (statuses, status, code) => {
    const health = new HealthRegistry();
    for (const one of statuses) health.register(one, () => ({ status: one }));
    const report = await health.check();
    expect(report).toEqual({ status, components: Object.fromEntries(statuses.map((one) => [one, { status: one }])) });
    expect(httpStatusOf(report.status)).toBe(code);
  });

  it('has a check count for readiness, and for liveness only if asked', async () => {
    const { health } = setUp();
    health.register('db', () => false);
    health.register('loop', () => {}, { groups: ['liveness'] });
    health.register('mail', () => false, { groups: [] });
    const names = async (group) => Object.keys((await health.check(group)).components);
    expect([await names(), await names('readiness'), await names('liveness')]).toEqual([
      ['db', 'loop', 'mail'],
      ['db'],
      ['loop'],
    ]);
    expect((await health.check('liveness')).status).toBe('UP');
  });

  it('shows a check named __proto__', async () => {
    const { health } = setUp();
    health.register('__proto__', () => false);
    expect(JSON.stringify(await health.check())).toBe('{"status":"DOWN","components":{"__proto__":{"status":"DOWN"}}}');
  });
});

describe('on request', () => {
  it('runs the checks in parallel, each time, and leaves no timer behind', async () => {
    const { health, pass } = setUp();
    const check = vi.fn(takes(900));
    for (const name of ['a', 'b', 'c']) health.register(name, check);
    expect(check).not.toHaveBeenCalled();
    for (const calls of [3, 6]) {
      const report = health.check();
      await pass(900);
      expect((await report).status).toBe('UP');
      expect(check).toHaveBeenCalledTimes(calls);
    }
    expect(vi.getTimerCount()).toBe(0);
  });

  it('shares one run of a hanging check between 20 probes, and aborts it at its timeout', async () => {
    const { health, pass } = setUp();
    const check = vi.fn(hang);
    health.register('db', check, { timeout: '1s' });
    const probes = [];
    for (let i = 0; i < 20; i++) {
      probes.push(health.check(i % 2 ? 'readiness' : undefined));
      await pass(49);
    }
    const [[signal]] = check.mock.calls;
    expect(signal.aborted).toBe(false);
    await pass(20);
    expect(signal.reason.message).toBe('timed out after 1000 ms');
    const report = {
      status: 'DOWN',
      components: { db: { status: 'DOWN', details: { error: 'timed out after 1000 ms' } } },
    };
    expect(await Promise.all(probes)).toEqual(Array(20).fill(report));
    expect(check).toHaveBeenCalledTimes(1);
  });

  it('recovers after a timeout, and ignores what the abandoned run does later', async () => {
    const { health, pass, shown } = setUp({ timeout: 100 });
    health.register(
      'db',
      vi.fn().mockImplementationOnce(() => takes(500)().then(() => Promise.reject(new Error('late')))),
    );
    const first = health.check();
    await pass(100);
    expect([(await first).status, (await health.check()).status]).toEqual(['DOWN', 'UP']);
    await pass(500);
    expect(shown('health.status')).toEqual(['UP']);
  });
});

describe('in the background', () => {
  it('answers from the latest result, and waits only for the first', async () => {
    const { health, pass } = setUp();
    const check = vi.fn(() => false).mockImplementationOnce(takes(50));
    health.register('db', check, { interval: '10s' });
    const first = health.check();
    await pass(50);
    expect([(await first).status, (await health.check()).status, check.mock.calls.length]).toEqual(['UP', 'UP', 1]);
    await pass(9950);
    expect([(await health.check()).status, check.mock.calls.length]).toEqual(['DOWN', 2]);
  });

  it('lets the result of a check that passes once and then hangs expire', async () => {
    const { health, pass } = setUp();
    const check = vi.fn(hang).mockResolvedValueOnce(true);
    health.register('db', check, { interval: '1s', timeout: '5s' });
    await pass(0);
    await pass(5999);
    expect((await health.check()).status).toBe('UP');
    expect(check).toHaveBeenCalledTimes(2);
    await pass(1);
    expect((await health.check()).status).toBe('DOWN');
  });

  it('does not trust a result that is old because no timer ran, as in a frozen process', async () => {
    const { clock, health, pass, shown } = setUp();
    health.register('db', vi.fn(() => false).mockReturnValueOnce(true), { interval: '10s' });
    await pass(0);
    clock.advance('23s');
    expect(shown('health.status')).toEqual(['UNKNOWN']);
    expect((await health.check()).status).toBe('DOWN');
  });

  it('ends with stop(), after which the checks run on request', async () => {
    const { health, pass } = setUp();
    const check = Object.assign(vi.fn(), { stop: vi.fn() });
    health.register('db', check, { interval: '1s' });
    health.stop();
    await pass(5000);
    await health.check();
    expect([check.mock.calls.length, check.stop.mock.calls.length, vi.getTimerCount()]).toEqual([2, 1, 0]);
  });

  it('does not keep the process alive, though a caller who waits gets an answer', async () => {
    vi.useRealTimers();
    const { code, stdout } = await runScript(`
      import { HealthRegistry, eventLoopCheck } from 'meterline/health';
      const health = new HealthRegistry();
      health.register('slow', () => new Promise(() => {}), { interval: '1s', timeout: '1h', groups: [] });
      health.register('loop', eventLoopCheck(), { groups: [] });
      health.register('db', () => new Promise(() => {}), { timeout: 20 });
      console.log((await health.check('readiness')).status);`);
    expect({ code, stdout }).toEqual({ code: 0, stdout: 'DOWN\n' });
  });
});

describe('when shutdown begins', () => {
  it('gives readiness 503 at once, and liveness 200', async () => {
    const { health, shown } = setUp();
    health.register('db', hang);
    health.register('loop', () => {}, { groups: ['liveness'] });
    health.drain();
    const readiness = await health.check('readiness');
    expect(readiness).toEqual({
      status: 'OUT_OF_SERVICE',
      components: { readinessState: { status: 'OUT_OF_SERVICE' } },
    });
    expect([readiness, await health.check('liveness')].map(({ status }) => httpStatusOf(status))).toEqual([503, 200]);
    expect(shown('health.status')).toEqual(['OUT_OF_SERVICE']);
  });

  it('tells a probe that was already waiting', async () => {
    const { health, pass } = setUp();
    health.register('db', takes(100));
    const report = health.check();
    health.drain();
    await pass(100);
    expect((await report).status).toBe('OUT_OF_SERVICE');
  });
});

describe('the metrics', () => {
  it('show the latest results and their durations, and run no check', async () => {
    const { health, pass, registry, shown } = setUp();
    const check = vi.fn(() => takes(40)().then(() => false));
    health.register('db', check);
    await registry.collect();
    expect(check).not.toHaveBeenCalled();
    expect([shown('health.status'), shown('health.check.status')]).toEqual([['UNKNOWN'], Array(4).fill(undefined)]);
    health.check();
    await pass(40);
    expect([shown('health.status'), shown('health.check.status', { check: 'db' })]).toEqual([['DOWN'], ['DOWN']]);
    expect(oneSeries(registry.snapshot(), 'health.check.duration', { check: 'db' })).toMatchObject({
      count: 1,
      sum: 40,
    });
    await pass(5 * 60_000 + 1);
    expect(shown('health.check.status')).toEqual(Array(4).fill(undefined));
  });

  it('go with their check, even if it is running', async () => {
    const { health, pass, registry } = setUp();
    health.register('db', takes(10), { interval: '1s' });
    expect([health.remove('db'), health.remove('db')]).toEqual([true, false]);
    await pass(10);
    for (const name of ['health.check.status', 'health.check.duration'])
      expect(allSeries(registry.snapshot(), name)).toEqual([]);
    expect(vi.getTimerCount()).toBe(0);
  });
});

describe('set-up', () => {
  it('replaces a check of the same name, whose handle then does nothing', async () => {
    const { health, pass } = setUp();
    const old = Object.assign(vi.fn(), { stop: vi.fn() });
    const first = health.register('db', old, { interval: '1s' });
    const second = health.register('db', () => false);
    first.stop();
    await pass(5000);
    expect([old.mock.calls.length, old.stop.mock.calls.length, (await health.check()).status]).toEqual([1, 1, 'DOWN']);
    second.stop();
    expect(await health.check()).toEqual({ status: 'UP', components: {} });
  });

  it('gives the metrics to the newer of two health registries, as after a hot reload', async () => {
    const { health, registry, shown } = setUp();
    const old = health.register('db', () => false);
    const reloaded = new HealthRegistry({ registry });
    reloaded.register('db', () => true);
    old.stop();
    await reloaded.check();
    expect([shown('health.status'), shown('health.check.status')]).toEqual([['UP'], ['UP']]);
  });

  it.each([
    [['', hang], "A health check's name must be"],
    [['db', Promise.resolve()], 'Health check "db" must be a function, but is an object.'],
    [['db', hang, { group: 'liveness' }], 'Health check "db" has no option "group". Use groups, timeout, interval.'],
    [['db', hang, { groups: 'liveness' }], 'groups must be an array'],
    [['db', hang, { groups: ['live'] }], 'each of groups must be one of liveness, readiness, but is "live"'],
    [['db', hang, { timeout: 0 }], 'Health check "db": timeout must be between 1 ms and 24 days'],
    [['db', hang, { interval: 'often' }], 'Health check "db": interval must be milliseconds or a duration'],
    [['readinessState', hang], 'has the name that drain() reports under'],
  ])('refuses register(%j)', (args, message) => {
    expect(() => new HealthRegistry().register(...args)).toThrow(message);
  });

  it('refuses a bare registry, an unknown group and a 501st check', async () => {
    const { health, registry } = setUp();
    expect(() => new HealthRegistry(registry)).toThrow('options, such as { registry }');
    await expect(health.check('startup')).rejects.toThrow('one of liveness, readiness');
    for (let i = 0; i < 500; i++) health.register(`check ${i}`, hang);
    expect(() => health.register('more', hang)).toThrow('the limit is 500');
    expect(allSeries(registry.snapshot(), 'health.check.status', { check: 'check 499' })).toHaveLength(4);
  });
});
