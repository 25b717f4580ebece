import { EventEmitter } from 'node:events';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { oneSeries, testRegistry } from '../support/registry.js';
import { runScript } from '../support/system.js';

function testTimer() {
  const { registry, clock, errors } = testRegistry();
  return { registry, clock, errors, timer: registry.timer('t') };
}

it('records a context once, however often it is stopped', () => {
  const { timer, clock } = testTimer();
  const context = timer.start();
  clock.advance(12.5);
  expect(context.stop()).toBe(12.5);
  clock.advance(100);
  expect(context.stop()).toBe(12.5);
  expect(timer.snapshot()).toMatchObject({ count: 1, sum: 12.5 });
});

it('stops when stop is handed on as a callback', async () => {
  const { timer, clock } = testTimer();
  const [settled, finished] = [timer.start(), timer.start()];
  clock.advance(3);
  await Promise.resolve().finally(settled.stop);
  new EventEmitter().on('finish', finished.stop).emit('finish', 'ignored');
  expect(timer.snapshot()).toMatchObject({ count: 2, sum: 6 });
});

it('stops at the end of a using block', () => {
  const { timer, clock } = testTimer();
  {
    using _ = timer.start();
    clock.advance(7);
  }
  expect(timer.snapshot()).toMatchObject({ count: 1, max: 7 });
});

it('times a function that returns, throws, resolves or rejects, and hands its outcome on', async () => {
  const { timer, clock } = testTimer();
  const error = new Error('failed');
  const work = (ms, fails) => () => {
    clock.advance(ms);
    if (fails) throw error;
    return 'done';
  };
  expect(timer.time(work(1, false))).toBe('done');
  expect(() => timer.time(work(10, true))).toThrow(error);
  await expect(timer.time(() => Promise.resolve().then(work(100, false)))).resolves.toBe('done');
  await expect(timer.time(() => Promise.resolve().then(work(1000, true)))).rejects.toBe(error);
  expect(timer.snapshot()).toMatchObject({ count: 4, sum: 1111 });
});

it('runs a lazy query once in time(), and not at all in wrap()', async () => {
  const { timer } = testTimer();
  let runs = 0;
  // biome-ignore lint/suspicious/noThenProperty: a query builder is such an object
  const query = { then: (resolve) => resolve(++runs) };
  expect(timer.wrap(() => query)()).toBe(query);
  expect(await timer.time(() => query)).toBe(1);
  expect(runs).toBe(1);
});

it("keeps a wrapped function's this, arguments, name and length", () => {
  const { timer } = testTimer();
  const account = {
    balance: 10,
    add: timer.wrap(function add(a, b) {
      return this.balance + a + b;
    }),
  };
  expect([account.add(1, 2), account.add.name, account.add.length, timer.count]).toEqual([13, 'add', 2, 1]);
});

it('hands on a promise that carries more than a promise does', async () => {
  const { timer } = testTimer();
  const cancellable = Object.assign(Promise.resolve(1), { cancel() {} });
  const result = timer.wrap(() => cancellable)();
  expect(result).toBe(cancellable);
  await result;
  expect(timer.count).toBe(1);
});

it('leaves an unhandled rejection unhandled', async () => {
  const { code, stderr } = await runScript(`
    import { MetricRegistry } from 'meterline';
    new MetricRegistry().timer('t').wrap(async () => { throw new Error('nobody caught me'); })();
  `);
  expect([code, stderr]).toEqual([1, expect.stringContaining('nobody caught me')]);
});

it('is unaffected by a wall clock that steps back, which timestamps follow', () => {
  const { registry, timer, clock } = testTimer();
  const context = timer.start();
  clock.advance(40);
  clock.setWallTime(1000);
  context.stop();
  const snapshot = registry.snapshot();
  expect([snapshot.timestamp, oneSeries(snapshot, 't').max]).toEqual([1000, 40]);
});

it('takes zero, and leaves out a negative duration', () => {
  const { timer, errors } = testTimer();
  timer.update(0);
  timer.update(-1);
  expect([timer.count, timer.snapshot().p99, errors.length]).toEqual([1, 0, 1]);
});

it('has the rates of a meter that was marked at the same times', () => {
  fc.assert(
    fc.property(fc.array(fc.tuple(fc.integer({ min: 0, max: 12_000 }), fc.boolean())), (steps) => {
      const { registry, timer, clock } = testTimer();
      const meter = registry.meter('m');
      for (const [wait, reads] of steps) {
        clock.advance(wait);
        timer.update(1);
        meter.mark();
        if (reads) expect(timer.snapshot()).toMatchObject(meter.snapshot());
      }
    }),
  );
});

it('leaves out a timing across a faulty clock that runs backwards', () => {
  let now = 100;
  const { registry, errors } = testRegistry({ clock: { now: () => now--, wallTime: () => 0 } });
  registry.timer('t').start().stop();
  expect([registry.timer('t').count, errors.length]).toEqual([0, 1]);
});

it('refuses a promise in place of a function, and records nothing', () => {
  const { timer } = testTimer();
  expect(() => timer.time(Promise.resolve())).toThrow('Metric "t": what time() is given must be a function');
  expect(timer.count).toBe(0);
});

it('shows that a value which it left out was a bigint', () => {
  const { timer, errors } = testTimer();
  timer.update(5n);
  expect(errors[0].message).toContain('left out 5n');
});
