/** Back ends that are down, slow or restarting. */
import dns from 'node:dns';
import { afterEach, describe, expect, it, vi } from 'vitest';
import { GraphiteReporter, StatsdReporter, ZabbixReporter } from '../../../src/entry/reporters.js';
import { zabbixFrame } from '../../../src/formats/zabbix.js';
import { forThisTest, pushSetup } from '../../support/push.js';
import { httpReceiver, tcpReceiver, udpReceiver } from '../../support/receivers.js';
import { runScript, until } from '../../support/system.js';

afterEach(() => vi.restoreAllMocks());

async function setup(options = {}, Reporter = GraphiteReporter, starting = tcpReceiver()) {
  const receiver = await forThisTest(starting);
  const parts = pushSetup(Reporter, { host: '127.0.0.1', port: receiver.port, ...options });
  const report = (gain) => {
    parts.registry.counter('jobs').inc(gain);
    parts.clock.advance('1s');
    return parts.reporter.report();
  };
  return { ...parts, receiver, report, sent: () => receiver.lines().map((line) => Number(line.split(' ')[1])) };
}

/** Enough for several messages. */
function countToMany(registry) {
  const counter = registry.counter('a.name.that.is.long.enough.to.fill.messages.'.repeat(5), { labelNames: ['id'] });
  for (let id = 0; id < 2000; id++) counter.labels({ id }).inc();
  registry.counter('zz.last').inc();
  return 2001;
}

const total = (numbers) => numbers.reduce((sum, number) => sum + number, 0);

describe('a receiver that is down', () => {
  it('gets the reports that it missed when it is back, in order', async () => {
    const { receiver, report, sent, errors, reporter } = await setup();
    await report(1);
    await receiver.stop();
    await report(10);
    await report(100);
    await receiver.start();
    await report(1000);

    expect(sent()).toEqual([1, 11, 111, 1111]);
    const address = `127.0.0.1:${receiver.port}`;
    expect(errors).toEqual(
      Array(2).fill(`GraphiteReporter: cannot connect to ${address}: connect ECONNREFUSED ${address}`),
    );
    expect(reporter.stats).toEqual({ delivered: 2, failed: 2, skipped: 0, dropped: 0 });
  });

  it.each([
    [600, [2, 3, 4], 1],
    [0, [4], 3],
  ])(
    'costs at most maxQueueBytes of %d, past which the oldest values are dropped and counted',
    async (maxQueueBytes, kept, dropped) => {
      const { receiver, report, sent, errors, reporter } = await setup({ maxQueueBytes });
      await receiver.stop();
      for (let i = 0; i < 3; i++) await report(1);
      await receiver.start();
      await report(1);
      expect([sent(), reporter.stats.dropped]).toEqual([kept, dropped]);
      expect(errors).toContainEqual(expect.stringContaining('were dropped (maxQueueBytes)'));
    },
  );

  it('loses no delta, however small the queue', async () => {
    const { receiver, report, sent, reporter } = await setup({ deltas: true, maxQueueBytes: 0 });
    await report(1);
    await receiver.stop();
    await report(10);
    await report(100);
    await receiver.start();
    await report(1000);
    expect([sent(), reporter.stats.dropped]).toEqual([[1, 1110], 0]);
  });

  it('does not hold up stop(), which counts what was still waiting', async () => {
    const { receiver, report, errors, reporter } = await setup({ stopTimeout: '50s' });
    await receiver.stop();
    reporter.start();
    await report(1);
    await reporter.stop();
    expect(errors.at(-1)).toBe(
      `GraphiteReporter: stopped with 2 values that never reached 127.0.0.1:${receiver.port}.`,
    );
    expect(reporter.stats).toMatchObject({ failed: 2, dropped: 2 });
  });
});

describe('a receiver that fails', () => {
  it('is tried ever more rarely, however short the interval', async () => {
    const { receiver, registry, reporter } = await setup({ interval: 1 });
    const times: number[] = [];
    receiver.intercept = (socket) => {
      times.push(performance.now());
      return Boolean(socket.resetAndDestroy());
    };
    registry.counter('jobs').inc();
    reporter.start();
    await until(() => times.length >= 6);
    await reporter.stop();
    for (let i = 1; i < 6; i++) expect(times[i] - times[i - 1]).toBeGreaterThan(33 * 2 ** (i - 1));
  });

  it.each([true, false])('halfway through a report gets every value once, with deltas %s', async (deltas) => {
    const { receiver, registry, reporter, sent } = await setup({ deltas });
    const count = countToMany(registry);
    receiver.intercept = (socket) => receiver.messages.length === 1 && Boolean(socket.resetAndDestroy());
    await reporter.report();
    expect(sent().length).toBeGreaterThan(0);
    expect(sent().length).toBeLessThan(count);
    receiver.intercept = () => false;
    await reporter.report();
    expect(total(sent())).toBe(deltas ? count : 2 * count);
    expect(reporter.stats).toEqual({ delivered: 1, failed: 1, skipped: 0, dropped: 0 });
  });

  it('halfway through the packets of a report gets the counts of the others with the next', async () => {
    const { receiver, registry, reporter } = await setup({}, StatsdReporter, udpReceiver());
    const count = countToMany(registry);
    const reporting = reporter.report();
    // The reporter pauses after its first packet, and the second meets a closed port.
    while (!receiver.packets.length) await new Promise(setImmediate);
    await receiver.stop();
    await reporting;
    await receiver.start();
    const before = receiver.lines();
    await reporter.report();
    await until(() => receiver.lines().includes('zz.last:1|c'));

    const lines = receiver.lines();
    expect(reporter.stats).toMatchObject({ delivered: 1, failed: 1 });
    expect(before.length).toBeLessThan(count);
    expect(new Set(lines).size).toBe(lines.length);
    // UDP tells of a refusal only after the packet has left, so that one packet is lost.
    expect(lines.length).toBeGreaterThanOrEqual(count - before.length);
  });

  it('by stalling costs one timeout, and gets the same deltas again with their first timestamp', async () => {
    const { receiver, clock, report, errors } = await setup({ deltas: true, timeout: '2s' });
    const start = clock.wallTime() / 1000;
    receiver.intercept = () => true;
    await report(5);
    receiver.intercept = () => false;
    await report(3);
    expect(errors).toEqual(['GraphiteReporter: timed out after 2000 ms']);
    expect(receiver.lines()).toEqual([`jobs.count 5 ${start + 1}`, `jobs.count 3 ${start + 2}`]);
  });

  it.each([
    [
      GraphiteReporter,
      'HTTP/1.1 400 Bad Request\r\n\r\n',
      "is not Graphite's plaintext port, which never answers. It said: HTTP/1.1 400",
    ],
    [ZabbixReporter, 'HTTP/1.1 400 Bad Request\r\n\r\n', 'gave no reply in the Zabbix sender protocol'],
    [ZabbixReporter, '', 'gave no reply in the Zabbix sender protocol'],
    [ZabbixReporter, 'x'.repeat(100_000), 'the reply is too long'],
    [
      ZabbixReporter,
      zabbixFrame(Buffer.from('{"response":"failed","info":"no\\nway"}')),
      'refused the request: no way',
    ],
  ])('by giving a wrong answer is reported (%#)', async (Reporter, reply, text) => {
    const options = Reporter === ZabbixReporter ? { hostName: 'app' } : {};
    const { report, errors, reporter } = await setup(
      options,
      Reporter,
      tcpReceiver(() => reply),
    );
    await report(1);
    expect([errors.at(-1), reporter.stats.failed]).toEqual([expect.stringContaining(text), 1]);
  });
});

describe.each([
  ['TCP', GraphiteReporter, tcpReceiver],
  ['UDP', StatsdReporter, udpReceiver],
])('a name, over %s,', (_, Reporter, startReceiver) => {
  /** Stands in for the resolver, so that no query leaves the process. */
  const resolveWith = (answer) => {
    const real = dns.lookup;
    vi.spyOn(dns, 'lookup').mockImplementation((host, options, callback) =>
      host === 'metrics.test'
        ? answer(() => real('127.0.0.1', options, callback), callback)
        : real(host, options, callback),
    );
  };

  it('is resolved again for each report', async () => {
    const { receiver, report, errors } = await setup({ host: 'metrics.test', deltas: true }, Reporter, startReceiver());
    let known = true;
    resolveWith((found, callback) => (known ? found() : setImmediate(callback, new Error('ENOTFOUND'))));
    for (const gain of [1, 10, 100]) {
      known = gain !== 10;
      await report(gain);
    }
    await until(() => receiver.lines().length === 2);
    expect(receiver.lines().map((line) => Number(/\d+/.exec(line)))).toEqual([1, 110]);
    expect(errors).toEqual([expect.stringMatching(/metrics\.test:\d+: ENOTFOUND/)]);
  });

  it('that is never resolved costs one timeout, and no count', async () => {
    const { receiver, report, errors } = await setup(
      { host: 'metrics.test', deltas: true, timeout: '2s' },
      Reporter,
      startReceiver(),
    );
    let hangs = true;
    resolveWith((found) => hangs || found());
    await report(1);
    hangs = false;
    await report(10);
    await until(() => receiver.lines().length);
    expect([Number(/\d+/.exec(receiver.lines()[0])), errors]).toEqual([11, [expect.stringContaining('timed out')]]);
  });
});

describe('a script with every reporter running', () => {
  async function script(state, ending, load = 'await import') {
    const [tcp, udp, http] = await Promise.all([tcpReceiver(), udpReceiver(), httpReceiver()].map(forThisTest));
    if (state === 'down') await Promise.all([tcp.stop(), udp.stop(), http.stop()]);
    if (state === 'stalled') {
      tcp.intercept = () => true;
      http.answers.push(...Array(10).fill('hang'));
    }
    const result = await runScript(`
      import { MetricRegistry } from 'meterline';
      import { createRequire } from 'node:module';
      const require = createRequire(import.meta.url);
      const push = ${load}('meterline/reporters');
      const registry = new MetricRegistry();
      registry.meter('jobs').mark();
      const options = { interval: 20, timeout: '10m', stopTimeout: 500, onError() {} };
      const reporters = [
        new push.GraphiteReporter(registry, { ...options, host: '127.0.0.1', port: ${tcp.port} }),
        new push.ZabbixReporter(registry, { ...options, host: '127.0.0.1', port: ${tcp.port}, hostName: 'app' }),
        new push.StatsdReporter(registry, { ...options, host: '127.0.0.1', port: ${udp.port} }),
        new push.OtlpReporter(registry, { ...options, url: '${http.url}' }),
        new push.PushgatewayReporter(registry, { ...options, url: '${http.url}', job: 'j', deleteOnStop: true }),
      ].map((reporter) => reporter.start());
      await new Promise((resolve) => setTimeout(resolve, 1500));
      ${ending}
      console.log('done');`);
    return { ...result, reached: tcp.connections > 0 };
  }

  it.each(['up', 'down', 'stalled'])('ends by itself while the back ends are %s', async (state) => {
    expect(await script(state, '')).toEqual({ code: 0, stdout: 'done\n', stderr: '', reached: state !== 'down' });
  });

  it('delivers with the CommonJS build too', async () => {
    const ending = `
      await Promise.all(reporters.map((reporter) => reporter.report()));
      console.log(reporters.map(({ stats }) => stats.delivered > 0).join());`;
    // The TCP receiver gives Zabbix no reply.
    const stdout = 'true,false,true,true,true\ndone\n';
    expect(await script('up', ending, 'require')).toMatchObject({ code: 0, stdout, stderr: '' });
  });

  it.each(['down', 'stalled'])('gets past stop() while the back ends are %s', async (state) => {
    const ending = 'await Promise.all(reporters.map((reporter) => reporter.stop()));';
    expect(await script(state, ending)).toMatchObject({ code: 0, stdout: 'done\n', stderr: '' });
  });
});
