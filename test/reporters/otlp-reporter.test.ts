import { afterEach, beforeEach, describe, expect, it, vi } from 'vitest';
import { OtlpReporter } from '../../src/entry/reporters.js';
import { MetricRegistry } from '../../src/metrics/registry.js';
import { otlpEndpoint } from '../../src/reporters/otlp/settings.js';
import { otlpReceiver } from '../support/otlp.js';
import { forThisTest, pushSetup } from '../support/push.js';
import { until } from '../support/system.js';

beforeEach(() => {
  for (const name of Object.keys(process.env)) if (name.startsWith('OTEL_')) vi.stubEnv(name, undefined);
});
afterEach(() => vi.unstubAllEnvs());

async function setup(options = {}) {
  const receiver = await forThisTest(otlpReceiver());
  const parts = pushSetup(OtlpReporter, { url: receiver.url, ...options });
  const jobs = parts.registry.counter('jobs.total');
  const report = (gain) => {
    jobs.inc(gain);
    parts.clock.advance('1s');
    return parts.reporter.report();
  };
  return { ...parts, receiver, report, sent: () => receiver.points('jobs.total').map(({ asDouble }) => asDouble) };
}

function setEnvironment(variables) {
  for (const [name, value] of Object.entries(variables)) vi.stubEnv(`OTEL_${name}`, value);
}

it('posts cumulative totals as JSON to /v1/metrics', async () => {
  const { receiver, report, errors } = await setup({
    headers: { 'X-Key': 'abc' },
    resource: { 'service.name': 'shop' },
  });
  await report(5);
  await report(3);

  const headers = { 'content-type': 'application/json', 'x-key': 'abc', 'user-agent': 'meterline' };
  expect(receiver.requests[0]).toMatchObject({ method: 'POST', path: '/v1/metrics', headers });
  const [first, second] = receiver.points();
  expect(first).toMatchObject({ asDouble: 5, aggregationTemporality: 2, resource: { 'service.name': 'shop' } });
  expect(second).toMatchObject({ asDouble: 8, startTimeUnixNano: first.startTimeUnixNano, resource: first.resource });
  expect(first.resource['service.instance.id']).toMatch(/^[\da-f-]{36}$/);
  expect(errors).toEqual([]);
});

it('sends no empty request', async () => {
  const { receiver, report, reporter } = await setup({ exclude: '*' });
  await report(1);
  expect([receiver.requests.length, reporter.stats.delivered]).toEqual([0, 1]);
});

it('splits a large report into requests of under a megabyte, compressed if asked', async () => {
  const { receiver, registry, reporter } = await setup({ compression: 'gzip', include: 'work' });
  const timer = registry.timer('work', { labelNames: ['id'] });
  for (let id = 0; id < 2000; id++) timer.labels({ id }).update(id);
  await reporter.report();
  expect(receiver.requests.length).toBeGreaterThan(1);
  for (const { headers, body } of receiver.requests)
    expect([headers['content-encoding'], body.length < 1e6]).toEqual(['gzip', true]);
  expect(receiver.points().map(({ attributes }) => Number(attributes.id))).toEqual([...Array(2000).keys()]);
});

describe('deltas', () => {
  it('cover intervals that follow one another, and an idle series is left out', async () => {
    const { receiver, registry, report } = await setup({ deltas: true });
    for (const gain of [5, 3, 0]) {
      if (gain) registry.timer('step').update(gain * 1000);
      await report(gain);
    }
    const [first, second, ...rest] = receiver.points('step');
    expect(second).toMatchObject({
      aggregationTemporality: 1,
      startTimeUnixNano: first.timeUnixNano,
      count: '1',
      max: 3,
    });
    expect(rest).toEqual([]);
  });

  it('leave a count that goes up and down cumulative', async () => {
    const { receiver, registry, report } = await setup({ deltas: true });
    for (const change of [5, -2]) {
      registry.counter('active').inc(change);
      await report(0);
    }
    expect(receiver.points('active')).toMatchObject(
      [5, 3].map((asDouble) => ({ asDouble, aggregationTemporality: 2 })),
    );
  });

  it('that were refused go with the next report, whose interval begins where theirs did', async () => {
    const { receiver, report, sent, reporter } = await setup({ deltas: true });
    await report(1);
    receiver.answers.push({ status: 401 });
    await report(10);
    await report(100);
    expect(sent()).toEqual([1, 110]);
    expect(receiver.points()[1].startTimeUnixNano).toBe(receiver.points()[0].timeUnixNano);
    expect(reporter.stats).toMatchObject({ failed: 1, dropped: 0 });
  });

  it('that met a closed port go with the next report', async () => {
    const { receiver, report, sent } = await setup({ deltas: true });
    await receiver.stop();
    await report(10);
    await receiver.start();
    await report(100);
    expect(sent()).toEqual([110]);
  });

  it('that may have arrived are repeated in the very same request, which a back end can recognise', async () => {
    const { receiver, report, sent } = await setup({ deltas: true });
    receiver.answers.push('reset', ...Array(4).fill({ status: 503 }));
    await report(10);
    await report(100);
    expect(sent()).toEqual([10, 100]);
    expect(receiver.requests[5].body).toBe(receiver.requests[0].body);
  });
});

describe('retries', () => {
  it.each([{ status: 429 }, { status: 502 }, { status: 503 }, { status: 504 }, 'reset'])(
    'follow %j',
    async (answer) => {
      const { receiver, report, sent, errors } = await setup();
      receiver.answers.push(answer, answer);
      await report(5);
      expect(receiver.requests.map(({ body }) => body)).toEqual(Array(3).fill(receiver.requests[0].body));
      expect([sent(), errors]).toEqual([[5], []]);
    },
  );

  it.each([400, 401, 404, 408, 413, 500])('never follow a %d, not in a later report either', async (status) => {
    const { receiver, report, sent, errors, reporter } = await setup();
    receiver.answers.push({ status, body: '{"message":"no"}' });
    await report(5);
    await report(3);
    expect([receiver.requests.length, sent()]).toEqual([2, [8]]);
    expect(errors).toContain(`OtlpReporter: ${receiver.url} answered ${status}: {"message":"no"}`);
    expect(reporter.stats).toMatchObject({ delivered: 1, failed: 1, dropped: 1 });
  });

  it('wait as long as Retry-After asks', async () => {
    const { receiver, report } = await setup();
    receiver.answers.push({ status: 429, headers: { 'retry-after': '1' } });
    await report(5);
    expect(receiver.requests[1].at - receiver.requests[0].at).toBeGreaterThanOrEqual(1000);
  });

  it('are put off, for later reports too, by a Retry-After that is longer than the timeout', async () => {
    const { receiver, report, reporter } = await setup();
    receiver.answers.push({ status: 503, headers: { 'retry-after': '120' } });
    await report(5);
    await report(3);
    expect([receiver.requests.length, reporter.stats.failed]).toEqual([1, 2]);
  });

  it.each([true, false])(
    'never follow a partial success, which is reported and counted, with deltas %s',
    async (deltas) => {
      const { receiver, registry, report, sent, errors, reporter } = await setup({ deltas });
      registry.gauge('level').set(1);
      receiver.answers.push({ body: '{"partialSuccess":{"rejectedDataPoints":"1","errorMessage":"too\\nold"}}' });
      await report(5);
      await report(3);
      expect(sent()).toEqual(deltas ? [5, 3] : [5, 8]);
      expect(errors).toEqual([`OtlpReporter: ${receiver.url} rejected 1 data points: too old`]);
      expect(reporter.stats).toEqual({ delivered: 2, failed: 0, skipped: 0, dropped: 1 });
    },
  );
});

describe('the environment', () => {
  const construct = () => new OtlpReporter(new MetricRegistry());

  // These addresses are only compared, and nothing is sent to them.
  it.each([
    [{}, undefined, 'http://localhost:4318/v1/metrics'],
    [{ EXPORTER_OTLP_ENDPOINT: '' }, undefined, 'http://localhost:4318/v1/metrics'],
    [{ EXPORTER_OTLP_ENDPOINT: ' "https://a.test/otlp/"\r' }, undefined, 'https://a.test/otlp/v1/metrics'],
    [
      { EXPORTER_OTLP_ENDPOINT: 'http://a.test', EXPORTER_OTLP_METRICS_ENDPOINT: 'http://b.test' },
      undefined,
      'http://b.test/',
    ],
    [
      { EXPORTER_OTLP_ENDPOINT: 'http://a.test', EXPORTER_OTLP_PROTOCOL: 'http/protobuf' },
      undefined,
      'http://a.test/v1/metrics',
    ],
    [
      { EXPORTER_OTLP_ENDPOINT: 'http://a.test', EXPORTER_OTLP_PROTOCOL: 'grpc' },
      'http://c.test/in',
      'http://c.test/in',
    ],
  ])('%j with the url %s gives %s', (variables, url, expected) => {
    setEnvironment(variables);
    expect(otlpEndpoint({ url }).url.href).toBe(expected);
  });

  it('sets up the whole reporter', async () => {
    const receiver = await forThisTest(otlpReceiver());
    setEnvironment({
      EXPORTER_OTLP_ENDPOINT: receiver.url,
      EXPORTER_OTLP_HEADERS: 'a=general, Authorization = Basic%20eDp5eg==,c=100%,',
      EXPORTER_OTLP_METRICS_HEADERS: 'A=metrics',
      EXPORTER_OTLP_COMPRESSION: 'GZIP',
      EXPORTER_OTLP_METRICS_TEMPORALITY_PREFERENCE: 'Delta',
      EXPORTER_OTLP_METRICS_DEFAULT_HISTOGRAM_AGGREGATION: 'explicit_bucket_histogram',
      METRIC_EXPORT_INTERVAL: '20',
      SERVICE_NAME: 'shop',
      RESOURCE_ATTRIBUTES: 'service.name=other,team=a%2Cb',
    });
    const { registry, reporter } = pushSetup(OtlpReporter, {});
    registry.timer('t').update(1);
    reporter.start();
    await until(() => receiver.requests.length, 30_000);
    await reporter.stop();

    const headers = { a: 'metrics', authorization: 'Basic eDp5eg==', c: '100%', 'content-encoding': 'gzip' };
    expect(receiver.requests).toMatchObject([{ path: '/v1/metrics', headers }]);
    const resource = { 'service.name': 'shop', team: 'a,b' };
    expect(receiver.points()).toMatchObject([{ kind: 'histogram', aggregationTemporality: 1, resource }]);
  });

  it('gives way to options', async () => {
    setEnvironment({
      EXPORTER_OTLP_HEADERS: 'a=1,b=1',
      EXPORTER_OTLP_METRICS_TEMPORALITY_PREFERENCE: 'delta',
      SERVICE_NAME: 'shop',
    });
    const { receiver, report } = await setup({
      headers: { B: 2 },
      deltas: false,
      resource: { 'service.name': 'till' },
    });
    await report(1);
    expect(receiver.requests[0].headers).toMatchObject({ a: '1', b: '2' });
    expect(receiver.points()).toMatchObject([{ aggregationTemporality: 2, resource: { 'service.name': 'till' } }]);
  });

  it('sets the timeout', async () => {
    setEnvironment({ EXPORTER_OTLP_TIMEOUT: '60000', EXPORTER_OTLP_METRICS_TIMEOUT: '200' });
    const { receiver, report, errors } = await setup({ timeout: undefined });
    receiver.answers.push('hang');
    await report(1);
    expect(errors).toEqual(['OtlpReporter: timed out after 200 ms']);
  });

  it.each([
    ['EXPORTER_OTLP_PROTOCOL', 'grpc', 'is grpc, but'],
    ['EXPORTER_OTLP_ENDPOINT', 'collector:4318', 'must be a URL that begins with http://'],
    ['EXPORTER_OTLP_TIMEOUT', '10s', 'must be a whole number of milliseconds'],
    ['EXPORTER_OTLP_COMPRESSION', 'zstd', 'must be one of none, gzip'],
    ['EXPORTER_OTLP_HEADERS', 'a=1,Bearer abc', 'must be a list such as a=1,b=2, but entry 2 is not name=value.'],
  ])('with OTEL_%s=%s is a mistake that names the variable', (name, value, text) => {
    setEnvironment({ [name]: value });
    expect(construct).toThrow(`OtlpReporter: OTEL_${name} ${text}`);
  });
});
