import { inspect } from 'node:util';
import { afterAll, describe, expect, it } from 'vitest';
import { OtlpReporter } from '../../../src/reporters/otlp-reporter.js';
import { PushgatewayReporter } from '../../../src/reporters/pushgateway-reporter.js';
import { pushSetup } from '../../support/push.js';
import { httpReceiver } from '../../support/receivers.js';
import { runScript } from '../../support/system.js';

const receivers = [];
afterAll(() => Promise.all(receivers.map((receiver) => receiver.close())));

async function startReceiver() {
  const receiver = await httpReceiver();
  receivers.push(receiver);
  return receiver;
}

// These tests mostly wait, for retries and timeouts.
describe.concurrent.each([
  ['OtlpReporter', OtlpReporter, {}],
  ['PushgatewayReporter', PushgatewayReporter, { job: 'j' }],
])('%s', (_, Reporter, own) => {
  async function setup(optionsFor = (_port) => ({})) {
    const receiver = await startReceiver();
    const shown: string[] = [];
    const onError = (error) => shown.push(inspect(error, { depth: 9, showHidden: true }));
    const { registry, reporter } = pushSetup(Reporter, {
      ...own,
      url: receiver.url,
      onError,
      ...optionsFor(receiver.port),
    });
    registry.counter('jobs').inc();
    return { receiver, reporter, shown };
  }
  const withSecrets = (port) => ({
    url: `http://alice:s3cret%40word@127.0.0.1:${port}/s3cret-path?token=s3cret-query`,
    headers: { 'x-key': 'Token s3cret-header' },
  });
  const BASIC = 'YWxpY2U6czNjcmV0QHdvcmQ=';

  it("sends the URL's user and password as Basic authentication", async () => {
    const { receiver, reporter } = await setup(withSecrets);
    await reporter.report();
    expect(receiver.requests).toMatchObject([
      {
        headers: { authorization: `Basic ${BASIC}` },
        path: expect.stringMatching(/^\/s3cret-path.*\?token=s3cret-query$/),
      },
    ]);
  });

  it('shows no credential when the server repeats them, or is down', async () => {
    const { receiver, reporter, shown } = await setup(withSecrets);
    const body = `bad key s3cret-header or s3cret-query for s3cret@word (Basic ${BASIC}) at /s3cret-path`;
    receiver.answers.push({ status: 401, body });
    await reporter.report();
    await receiver.stop();
    await reporter.report();
    expect(shown.join()).toContain('answered 401: bad key *** or *** for *** (***) at /***');
    expect(shown.at(-1)).toContain('ECONNREFUSED');
    expect(shown.join() + inspect(reporter, { depth: 9 })).not.toMatch(new RegExp(`s3cret|${BASIC}`));
  });

  it('takes its headers to no other server', async () => {
    const { receiver, reporter, shown } = await setup();
    const other = await startReceiver();
    receiver.answers.push({ status: 307, headers: { location: other.url } });
    await reporter.report();
    expect([other.requests, shown.at(-1)]).toEqual([
      [],
      expect.stringContaining('answered 307: redirects are not followed'),
    ]);
  });

  it('quotes only the start of a long answer, on one line', async () => {
    const { receiver, reporter, shown } = await setup();
    receiver.answers.push({ status: 500, body: `a\n\x1b${'b'.repeat(200_000)}` });
    await reporter.report();
    expect(shown.at(-1)).toContain(`answered 500: a \\u001b${'b'.repeat(297)}…\n`);
  });

  it('tries again after a 503, and gives up after five attempts', async () => {
    const { receiver, reporter } = await setup();
    receiver.answers.push({ status: 503 }, {}, ...Array(9).fill({ status: 503 }));
    await reporter.report();
    await reporter.report();
    expect([receiver.requests.length, reporter.stats]).toMatchObject([7, { delivered: 1, failed: 1 }]);
  });

  it('tries at once when it is asked for a report after an outage', async () => {
    const { receiver, reporter, shown } = await setup();
    receiver.answers.push(...Array(9).fill({ status: 503 }));
    // Had each to wait out the doubling delay, the last would need longer than its timeout.
    for (let i = 0; i < 9 && receiver.answers.length; i++) await reporter.report({ timeout: '4s' });
    await reporter.report({ timeout: '3s' });
    expect(reporter.stats.delivered, shown.at(-1)).toBe(1);
  });

  it('recovers from a request that is never answered', async () => {
    const { receiver, reporter, shown } = await setup();
    receiver.answers.push('hang');
    // On a busy machine, a report may time out before its request has left.
    while (!receiver.requests.length) await reporter.report({ timeout: 100 });
    const { delivered, failed } = reporter.stats;
    await reporter.report();
    expect(shown[0]).toContain('timed out after 100 ms');
    expect(reporter.stats).toMatchObject({ delivered: delivered + 1, failed });
  });
});

it.concurrent("leaves the application's own fetch able to keep the process alive, on the same connection too", async () => {
  const receiver = await startReceiver();
  receiver.answers.push({}, 'hang');
  const { stdout } = await runScript(`
    import { MetricRegistry } from 'meterline';
    import { PushgatewayReporter } from 'meterline/reporters';
    await new PushgatewayReporter(new MetricRegistry(), { url: '${receiver.url}', job: 'j' }).report();
    await new Promise((resolve) => setTimeout(resolve, 50));
    // The timer of this signal does not hold the process, so only the socket can.
    await fetch('${receiver.url}/own', { signal: AbortSignal.timeout(300) }).catch((error) => console.log(error.name));`);
  expect(stdout).toBe('TimeoutError\n');
});
