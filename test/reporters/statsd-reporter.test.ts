import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { StatsdReporter } from '../../src/entry/reporters.js';
import { forThisTest, pushSetup } from '../support/push.js';
import { udpReceiver } from '../support/receivers.js';
import { startStatsd } from '../support/statsd.js';
import { until } from '../support/system.js';

describe("with Etsy's StatsD", () => {
  let statsd: Awaited<ReturnType<typeof startStatsd>>;
  let markers = 0;
  beforeAll(async () => {
    statsd = await startStatsd();
  });
  afterAll(() => statsd?.close());

  const setup = (options = {}) => pushSetup(StatsdReporter, { host: '127.0.0.1', port: statsd.port, ...options });
  /** What the server holds once it has read all that was sent, which a later packet shows. */
  const held = async () => {
    const { registry, reporter } = setup();
    registry.gauge('marker').set(++markers);
    await reporter.report();
    await until(async () => (await statsd.gauges()).marker === markers);
    const counters = await statsd.counters();
    expect(counters['statsd.bad_lines_seen']).toBe(0);
    return { counters, gauges: await statsd.gauges() };
  };

  it('counts 5 once, however often it reports', async () => {
    const { registry, reporter } = setup();
    registry.counter('jobs').inc(5);
    await reporter.report();
    await reporter.report();
    expect((await held()).counters.jobs).toBe(5);
    registry.counter('jobs').dec(2);
    await reporter.report();
    expect((await held()).counters.jobs).toBe(3);
  });

  it.each([false, true])('leaves a gauge at -1 after three reports, with tags %s', async (tags) => {
    const { registry, reporter } = setup({ tags });
    registry
      .gauge('cold', { labelNames: ['room'] })
      .labels({ room: 'a' })
      .set(-1);
    for (let i = 0; i < 3; i++) await reporter.report();
    expect((await held()).gauges[tags ? 'cold;room=a' : 'cold.room.a']).toBe(-1);
  });

  it('takes a colon in a name, and a comma or bar in a tag, as one series', async () => {
    const { registry, reporter } = setup({ tags: true });
    registry
      .counter('a:b', { labelNames: ['k'] })
      .labels({ k: 'x,y|#z\n1' })
      .inc(2);
    await reporter.report();
    const found = Object.entries((await held()).counters).filter(([name]) => name.startsWith('a'));
    expect(found).toEqual([['a_b;k=x_y__z_1', 2]]);
  });

  it("holds a timer's count as a counter, and the statistics of the last interval as gauges", async () => {
    const { registry, reporter } = setup({ prefix: 'app' });
    registry.timer('db').update(5000);
    await reporter.report();
    for (let ms = 1; ms <= 100; ms++) registry.timer('db').update(ms);
    await reporter.report();
    const { counters, gauges } = await held();
    expect(counters['app.db.count']).toBe(101);
    expect(gauges).toMatchObject({ 'app.db.p50': 50, 'app.db.p99': 99, 'app.db.max': 100, 'app.db.mean': 50.5 });
  });

  it('sends what was counted while the server was down with the next report', async () => {
    const { registry, reporter, errors } = setup();
    await statsd.stop();
    registry.meter('sold').mark(5);
    await reporter.report();
    await statsd.start();
    registry.meter('sold').mark(3);
    await reporter.report();
    expect((await held()).counters['sold.count']).toBe(8);
    expect(errors).toEqual([expect.stringMatching(/^StatsdReporter: cannot send to 127.0.0.1:\d+: .*ECONNREFUSED/)]);
    expect(reporter.stats).toEqual({ delivered: 1, failed: 1, skipped: 0, dropped: 0 });
  });
});

describe('packets', () => {
  const setup = async (options = {}) => {
    const receiver = await forThisTest(udpReceiver());
    return { receiver, ...pushSetup(StatsdReporter, { host: '127.0.0.1', port: receiver.port, ...options }) };
  };

  it.each([undefined, 100])(
    'are full, and never over maxPacketBytes of %s, counted in bytes',
    async (maxPacketBytes) => {
      const { receiver, registry, reporter } = await setup({ tags: true, maxPacketBytes });
      const gauge = registry.gauge('g', { labelNames: ['id'] });
      for (let id = 100; id < 300; id++) gauge.labels({ id: `日本${id}` }).set(-1);
      await reporter.report();
      await until(() => receiver.lines().length === 400);

      const pair = Buffer.byteLength('g:0|g|#id:日本100\ng:-1|g|#id:日本100\n');
      const fullest = Math.floor(((maxPacketBytes ?? 1432) + 1) / pair) * pair - 1;
      expect(new Set(receiver.packets.slice(0, -1).map((packet) => Buffer.byteLength(packet)))).toEqual(
        new Set([fullest]),
      );
      for (const packet of receiver.packets) expect(packet).toMatch(/^g:0\|g.*g:-1\|g\|#id:日本\d+$/s);
    },
  );

  it('are not sent when there is nothing new', async () => {
    const { receiver, registry, reporter } = await setup();
    for (const gain of [5, 0, 1]) {
      registry.counter('jobs').inc(gain);
      await reporter.report();
    }
    await until(() => receiver.packets.length >= 2);
    expect(receiver.packets).toEqual(['jobs:5|c', 'jobs:1|c']);
  });

  it("come no faster than a receiver's buffer empties", async () => {
    const { receiver, registry, reporter } = await setup();
    const timer = registry.timer('work', { labelNames: ['id'] });
    for (let id = 0; id < 2000; id++) timer.labels({ id }).update(1);
    await reporter.report();
    await until(() => receiver.lines().length === 2000 * 15, 10_000);
    expect(receiver.packets.length).toBeGreaterThan(400);
  });

  it('leave out a line that cannot fit, and count it', async () => {
    const { receiver, registry, reporter, errors } = await setup({ maxPacketBytes: 64 });
    registry.gauge('x'.repeat(70)).set(1);
    registry.gauge('y').set(2);
    await reporter.report();
    await until(() => receiver.packets.length);
    expect(receiver.packets).toEqual(['y:2|g']);
    expect(errors).toEqual([expect.stringContaining('it is over maxPacketBytes (64)')]);
    expect(reporter.stats.dropped).toBe(1);
  });
});
