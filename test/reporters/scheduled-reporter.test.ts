import { afterEach, beforeEach, describe, expect, it, vi } from 'vitest';
import { ScheduledReporter } from '../../src/reporters/scheduled-reporter.js';
import { MemoryReporter } from '../../src/testing/memory-reporter.js';
import { systemClock } from '../../src/time/clock.js';
import { dropwizardScenario, oneSeries, testRegistry } from '../support/registry.js';

beforeEach(() => {
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'performance'] });
  // A collection that paused on a slow machine would let the fake time run ahead of it.
  vi.spyOn(systemClock, 'now').mockReturnValue(0);
});
afterEach(() => {
  // In this order: a spy on a fake timer would put the fake back.
  vi.restoreAllMocks();
  vi.useRealTimers();
});

const wait = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
const pass = (ms) => vi.advanceTimersByTimeAsync(ms);
const never = () => new Promise(() => {});

/** A custom reporter whose nth write behaves as `writes[n]` does, and succeeds at once after those. */
function scripted(options = {}, writes = []) {
  const { registry } = testRegistry();
  const seen = { times: [], snapshots: [], signals: [], errors: [], closed: 0 };
  const start = performance.now();
  class MyReporter extends ScheduledReporter {
    write(snapshot, signal) {
      seen.snapshots.push(snapshot);
      seen.signals.push(signal);
      return writes[seen.times.push(performance.now() - start) - 1]?.(signal);
    }
    close() {
      seen.closed++;
    }
  }
  const onError = ({ message }) => seen.errors.push(message);
  return { registry, seen, reporter: new MyReporter(registry, { interval: '5s', onError, ...options }) };
}

describe('the schedule', () => {
  it('reports once a minute by default, however often it is started', async () => {
    const { reporter, seen } = scripted({ interval: undefined });
    reporter.start().start();
    await pass(150_000);
    expect(seen.times).toEqual([60_000, 120_000]);
  });

  it('has no overlap, burst or drift when one send takes 12 s of a 5 s interval', async () => {
    const { reporter, seen } = scripted({}, [() => wait(12_000), () => wait(700)]);
    reporter.start();
    await pass(31_000);
    expect(seen.times).toEqual([5000, 20_000, 25_000, 30_000]);
    expect(reporter.stats).toEqual({ delivered: 4, failed: 0, skipped: 2, dropped: 0 });
  });

  it('goes on after a destination throws, rejects or hangs', async () => {
    const fail = () => {
      throw new Error('disk full');
    };
    const { reporter, seen } = scripted({ timeout: '3s' }, [fail, async () => fail(), never]);
    reporter.start();
    await pass(21_000);
    expect(seen.errors).toEqual([
      'MyReporter: disk full',
      'MyReporter: disk full',
      'MyReporter: timed out after 3000 ms',
    ]);
    expect(seen.signals.map(({ aborted }) => aborted)).toEqual([false, false, true, false]);
    expect(reporter.stats).toMatchObject({ delivered: 1, failed: 3 });
  });

  it('reports a good gauge every time, beside one that throws and one that hangs', async () => {
    const { registry, reporter, seen } = scripted();
    registry.gauge('good', () => 1);
    registry.gauge('throws', () => JSON.parse('{'));
    registry.gauge('hangs', never);
    reporter.start();
    await pass(17_000);
    expect(seen.snapshots.map((snapshot) => oneSeries(snapshot, 'good').value)).toEqual([1, 1, 1]);
    expect(oneSeries(seen.snapshots[2], 'hangs').error).toBe('timed out after 1000 ms');
  });

  it('makes one more report, afterwards, for all who ask during a send', async () => {
    const { reporter, seen } = scripted({}, [() => wait(1000)]);
    const asked = Promise.all([reporter.report(), reporter.report(), reporter.report()]);
    await pass(1000);
    await asked;
    expect(seen.times).toEqual([0, 1000]);
  });
});

describe('a gauge that is slower than the report', () => {
  function withSlowGauge(options = {}) {
    const parts = scripted(options);
    parts.registry.gauge('hangs', never, { timeout: '1h' });
    parts.registry.counter('c').inc();
    return parts;
  }

  it('holds it up for half of its timeout', async () => {
    const { reporter, seen } = withSlowGauge({ timeout: '3s' });
    await Promise.all([reporter.report(), pass(1500)]);
    expect([seen.times, oneSeries(seen.snapshots[0], 'c').count]).toEqual([[1500], 1]);
  });

  it('does not cost the last report, which takes the place of one that waits for it', async () => {
    const { reporter, seen } = withSlowGauge();
    reporter.start();
    await pass(6000);
    await Promise.all([reporter.stop(), pass(2000)]);
    expect([seen.times, seen.errors]).toEqual([[8000], []]);
    expect(reporter.stats).toEqual({ delivered: 1, failed: 0, skipped: 1, dropped: 0 });
  });
});

it('makes its last report although a gauge blocks the event loop for longer than stopTimeout', async () => {
  vi.useRealTimers();
  vi.mocked(systemClock.now).mockRestore();
  const { registry, reporter, seen } = scripted({ stopTimeout: 400 });
  registry.gauge('blocks', () => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 410).length);
  // This one makes the report wait for a timer, after the one of its timeout.
  registry.gauge('waits', () => wait(1).then(() => 1));
  await reporter.start().stop();
  expect([seen.errors, reporter.stats.delivered]).toEqual([[], 1]);
});

it('can be made and started where timers are forbidden, as at module level in workerd', async () => {
  const forbidden = vi.spyOn(globalThis, 'setTimeout').mockImplementation(() => {
    throw new Error('Disallowed operation called within global scope');
  });
  const { reporter, seen } = scripted({ deltas: true });
  reporter.start();
  forbidden.mockRestore();
  await reporter.report();
  await reporter.stop();
  expect([seen.errors, reporter.stats.delivered]).toEqual([[], 2]);
});

describe('report() with a timeout', () => {
  const untilAborted = (signal) => new Promise((_, reject) => signal.addEventListener('abort', reject));
  const timed = async (promise, ms) => {
    const start = performance.now();
    const [end] = await Promise.all([promise.then(() => performance.now()), pass(ms)]);
    return end - start;
  };

  it('ends by then, and the counts go with the next call', async () => {
    const { registry, reporter, seen } = scripted({ deltas: true }, [untilAborted]);
    registry.counter('c').inc(5);
    expect(await timed(reporter.report({ timeout: '300ms' }), 1000)).toBe(300);
    await reporter.report({ timeout: 300 });
    expect([oneSeries(seen.snapshots[1], 'c').count, seen.errors]).toEqual([5, ['MyReporter: timed out after 300 ms']]);
  });

  it('gives a report under way half of the time', async () => {
    const { reporter, seen } = scripted({}, [never, never]);
    reporter.report();
    expect([await timed(reporter.report({ timeout: 300 }), 1000), seen.times]).toEqual([300, [0, 150]]);
  });

  it('is shared by callers who come at once, none of whom cuts it short', async () => {
    const { reporter, seen } = scripted({}, [() => wait(200)]);
    await timed(Promise.all([1, 2, 3].map(() => reporter.report({ timeout: 300 }))), 1000);
    expect([seen.times, seen.errors]).toEqual([[0], []]);
  });

  it('takes a deadline that has passed for 1 ms, and a mistake for no timeout', async () => {
    const { reporter, seen } = scripted({}, [never]);
    expect(await timed(reporter.report({ timeout: -20 }), 1000)).toBe(1);
    await reporter.report({ timeout: 'soon' });
    expect([seen.errors[1], reporter.stats.delivered]).toEqual([expect.stringContaining('report(): timeout must'), 1]);
  });
});

describe('stop()', () => {
  it('makes one last report when called early, or twice, and none later', async () => {
    const { reporter, seen } = scripted();
    reporter.start();
    await Promise.all([reporter.stop(), reporter.stop()]);
    await reporter.stop();
    await pass(60_000);
    expect([seen.times, vi.getTimerCount()]).toEqual([[0], 0]);
  });

  it('only releases the destination if the reporter was not started', async () => {
    const { reporter, seen } = scripted();
    await reporter.stop();
    expect([seen.times, seen.closed]).toEqual([[], 1]);
  });

  it('waits for a send under way, then makes the last report', async () => {
    const { reporter, seen } = scripted({}, [() => wait(2000)]);
    reporter.start();
    await pass(5500);
    await Promise.all([reporter.stop(), pass(1500)]);
    expect([seen.times, seen.closed]).toEqual([[5000, 7000], 1]);
  });

  it('ends within its deadline when every send hangs', async () => {
    const { reporter, seen } = scripted({ stopTimeout: '1s' }, [never, never]);
    reporter.start();
    await pass(5000);
    await Promise.all([reporter.stop(), pass(2000)]);
    expect([seen.times, seen.closed, reporter.stats.failed]).toEqual([[5000, 6000], 1, 2]);
  });

  it('is what await using calls, and a reporter can start again', async () => {
    const { reporter, seen } = scripted();
    {
      await using _ = reporter.start();
    }
    reporter.start();
    await pass(5000);
    expect(seen.times).toEqual([0, 5000]);
  });
});

describe('deltas', () => {
  it('go with the next report if not delivered, and reset nothing', async () => {
    const { registry, reporter, seen } = scripted({ deltas: true }, [
      undefined,
      () => Promise.reject(new Error('down')),
    ]);
    for (const value of [1, 10, 100]) {
      registry.counter('c').inc(value);
      registry.timer('t').update(value);
      await reporter.report();
    }
    await reporter.report();
    expect(seen.snapshots.map((snapshot) => oneSeries(snapshot, 'c').count)).toEqual([1, 10, 110, 0]);
    expect(oneSeries(seen.snapshots[2], 't')).toMatchObject({ count: 2, sum: 110, min: 10, max: 100 });
    expect(oneSeries(seen.snapshots[3], 't')).toMatchObject({ count: 0, p99: undefined });
    expect(registry.counter('c').count).toBe(111);
  });

  it('are negative for a counter that fell, and whole for a metric that began again', async () => {
    const { registry, reporter, seen } = scripted({ deltas: true });
    registry.counter('active').inc(5);
    registry.meter('m').mark(5);
    await reporter.report();
    registry.counter('active').dec(2);
    registry.remove('m');
    registry.clock.advance(1);
    registry.meter('m').mark(7);
    await reporter.report();
    expect(['active', 'm'].map((name) => oneSeries(seen.snapshots[1], name).count)).toEqual([-2, 7]);
  });
});

describe('the common options', () => {
  it.each([
    [{ include: 'db.*' }, ['db.query']],
    [{ include: ['requests', /^queue/g] }, ['queue.depth', 'requests']],
    [{ include: '*.*', exclude: (_, type) => type !== 'counter' }, ['jobs.active']],
    [{ include: [], exclude: '*e*', prefix: 'app' }, []],
    [{ include: 'requests', prefix: 'app' }, ['app.requests']],
  ])('%j selects %j', async (options, names) => {
    const reporter = new MemoryReporter(dropwizardScenario().registry, options);
    await reporter.report();
    expect(reporter.reports[0].metrics.map(({ name }) => name)).toEqual(names);
  });

  it("give a custom reporter the chosen fields in the chosen units, under Dropwizard's names", async () => {
    const values = [];
    class MyReporter extends ScheduledReporter {
      write({ metrics: [metric] }) {
        values.push(this.values(metric, metric.series[0]));
      }
    }
    const options = { fields: ['count', 'p99', 'm1Rate'], rateUnit: 'minute', durationUnit: 's' };
    await new MyReporter(dropwizardScenario().registry, options).report();
    expect(values).toEqual([{ count: 100, p99: 0.099, m1_rate: 540 }]);
  });

  it.each([
    ['intervall', 'interval'],
    ['delta', 'deltas'],
    ['prefxi', 'prefix'],
    ['stoptimeout', 'stopTimeout'],
    ['exclode', 'exclude'],
  ])("warn of %s in a user's reporter, and not of its own options", (typed, meant) => {
    const { seen } = scripted({ [typed]: 1, suffix: 'x', url: 'x' });
    expect(seen.errors).toEqual([`MyReporter: did you mean the option ${meant}, and not ${typed}?`]);
  });

  it.each([
    [{ period: '1s' }, /^MemoryReporter has no option "period". Use interval, /],
    [{ interval: 0 }, /^MemoryReporter: interval must be between 1 ms and 24 days/],
    [{ fields: ['p90'] }, /^MemoryReporter: each of fields must be one of .*p95.* but is "p90"/],
    [{ rateUnit: 'week' }, /^MemoryReporter: rateUnit must be one of/],
    [{ include: 7 }, /^MemoryReporter: include must be a name, a RegExp/],
  ])('refuse %j at once', (options, message) => {
    expect(() => new MemoryReporter(testRegistry().registry, options)).toThrow(message);
  });
});
