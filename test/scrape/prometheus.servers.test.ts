/** The real Prometheus scrapes admin servers, with basic auth and its default path, and is asked for what was recorded. */
import { once } from 'node:events';
import { createServer, request } from 'node:http';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { latencies } from '../../bench/measure.js';
import { startAdminServer } from '../../src/entry/admin.js';
import { MetricRegistry } from '../../src/entry/index.js';
import { CONTENT_TYPES } from '../../src/formats/prometheus/negotiate.js';
import { startPrometheus } from '../support/prometheus.js';
import { until } from '../support/system.js';
import { valueOfRank } from '../support/values.js';

const auth = { username: 'prometheus', password: 'pä55: "word"' };
const AWKWARD = ['quote " backslash \\ newline \n end\\', 'é 温度 😀', 'tab\t return\r nul\0 # {a="b"} 1', '\\n'];
const FLEET = [[...latencies(20_000, 1)], [...latencies(2000, 2)].map((ms) => ms * 8)];
const closers = [];
const served = new Map();
let classic: Awaited<ReturnType<typeof startPrometheus>>;
let native: typeof classic;

function recorded() {
  let trace: string | undefined;
  const registry = new MetricRegistry({ defaultLabels: { app: 'shop' }, traceId: () => trace, onError: () => {} });
  registry.counter('jobs', { description: 'Jobs "in hand"\nwith \\ and é' }).dec(3);
  registry.counter('jobs.total').inc(7);
  registry.meter('5xx').mark(2 ** 40);
  registry.gauge('a.b').set(1e-7);
  registry.gauge('a_b').set(2);
  const texts = registry.gauge('text', { labelNames: ['the value'] });
  for (const [i, text] of AWKWARD.entries()) texts.labels({ 'the value': text }).set(i);
  registry.timer('unused');
  for (const value of [-4, 0, 0, 8]) registry.histogram('change').update(value);
  const timer = registry.timer('db.query', { window: 'lifetime' });
  for (let ms = 1; ms <= 100; ms++) {
    trace = ms === 42 ? '4bf92f3577b34da6a3ce929d0e0e4736' : undefined;
    timer.update(ms);
  }
  return registry;
}

async function admin(source, options = {}) {
  const server = await startAdminServer({ source, port: 0, auth, ...options });
  closers.push(() => server.close());
  return server.port;
}

/** Notes what a job is served. Prometheus 2.42 cannot be told to ask for text, so for that job it also sets `Accept`. */
async function through(job, port) {
  const proxy = createServer((incoming, outgoing) => {
    const headers = { ...incoming.headers, ...(job === 'text' && { accept: 'text/plain;version=0.0.4' }) };
    request({ host: '127.0.0.1', port, path: incoming.url, headers }, (answer) => {
      served.set(job, answer.headers);
      answer.pipe(outgoing.writeHead(answer.statusCode, answer.headers));
    })
      .on('error', () => outgoing.destroy())
      .end();
  });
  await once(proxy.listen(0, '127.0.0.1'), 'listening');
  closers.push(() => proxy.close().closeAllConnections());
  return proxy.address().port;
}

async function scraping(jobs, options) {
  const scrape_configs = Object.entries(jobs).map(([job_name, ports]) => ({
    job_name,
    basic_auth: job_name === 'intruder' ? { ...auth, password: 'guess' } : auth,
    static_configs: [{ targets: [ports].flat().map((port) => `127.0.0.1:${port}`) }],
  }));
  const prometheus = await startPrometheus(
    JSON.stringify({ global: { scrape_interval: '1s' }, scrape_configs }),
    options,
  );
  closers.unshift(() => prometheus.close());
  return prometheus;
}

beforeAll(async () => {
  const histograms = await admin(recorded());
  const summaries = await admin(recorded(), { distributions: 'summary' });
  const fleet = [];
  for (const values of FLEET) {
    const registry = new MetricRegistry();
    for (const ms of values) registry.timer('request').update(ms);
    fleet.push(await admin(registry));
  }
  const formats = async (...names) => {
    const jobs = {};
    for (const name of names) {
      jobs[name] = await through(name, histograms);
      jobs[`${name} summary`] = await through(name, summaries);
    }
    return jobs;
  };
  classic = await scraping({ ...(await formats('text', 'openmetrics')), intruder: histograms }, { native: false });
  native = await scraping({ ...(await formats('protobuf')), fleet }, { native: true });
  for (const prometheus of [classic, native]) {
    await until(async () => {
      const { activeTargets } = await prometheus.api('targets');
      const failing = activeTargets.filter(
        ({ health, labels }) => health !== (labels.job === 'intruder' ? 'down' : 'up'),
      );
      expect(failing).toEqual([]);
      return activeTargets.length;
    });
  }
});

afterAll(async () => {
  for (const close of closers) await close();
});

/** A scrape that times out on a busy machine hides its series until the next one. */
function series(prometheus, query) {
  return until(async () => {
    const found = await prometheus.query(query);
    return found.length > 0 && found;
  });
}

describe.each(['text', 'openmetrics', 'protobuf'])('in %s', (job) => {
  const server = () => (job === 'protobuf' ? native : classic);
  const value = async (name) => (await series(server(), `${name}{job="${job}",app="shop"}`))[0].value;

  it('is what Prometheus asks for and gets, compressed', () => {
    expect(served.get(job)).toMatchObject({ 'content-type': CONTENT_TYPES[job], 'content-encoding': 'gzip' });
  });

  it('gives counters and gauges back, those whose names clash too', async () => {
    const names = ['jobs', 'jobs_total', '_5xx_total', 'a_b', 'a_b_1ba46871'];
    expect(await Promise.all(names.map(value))).toEqual([-3, 7, 2 ** 40, 1e-7, 2]);
  });

  it('gives label values and the help text back whole', async () => {
    const found = await series(server(), `sort(text{job="${job}"})`);
    expect(found.map(({ labels }) => labels.the_value)).toEqual(AWKWARD);
    const metadata = await server().api('targets/metadata', { match_target: `{job="${job}"}`, metric: 'jobs' });
    expect(metadata).toMatchObject([{ type: 'gauge', help: 'Jobs "in hand"\nwith \\ and é' }]);
  });

  it('gives a summary back in seconds', async () => {
    const found = await series(server(), `{__name__=~"db_query.*",job="${job} summary"}`);
    expect(Object.fromEntries(found.map(({ labels, value }) => [labels.quantile ?? labels.__name__, value]))).toEqual({
      ...{ 0.5: 0.05, 0.75: 0.075, 0.95: 0.095, 0.98: 0.098, 0.99: 0.099, 0.999: 0.1 },
      db_query_seconds_sum: 5.05,
      db_query_seconds_count: 100,
    });
  });

  if (job !== 'protobuf') {
    it('gives classic buckets back', async () => {
      const found = await series(classic, `db_query_seconds_bucket{job="${job}"}`);
      const buckets = Object.fromEntries(found.map(({ labels, value }) => [labels.le, value]));
      expect(buckets).toMatchObject({ 0.001: 1, 0.0025: 2, 0.05: 50, 60: 100, '+Inf': 100 });
      expect([await value('db_query_seconds_count'), await value('db_query_seconds_sum')]).toEqual([100, 5.05]);
    });
  }

  if (job !== 'text') {
    it('gives an exemplar back', async () => {
      const found = await server().api('query_exemplars', { query: `{job="${job}"}` });
      expect(found.flatMap(({ exemplars }) => exemplars)).toEqual([
        {
          labels: { trace_id: '4bf92f3577b34da6a3ce929d0e0e4736' },
          value: '0.042',
          timestamp: expect.closeTo(Date.now() / 1000, -3),
        },
      ]);
    });
  }
});

it('stores native histograms, empty ones and negative values too', async () => {
  const histogram = async (name) => (await series(native, `${name}{job="protobuf"}`))[0].histogram;
  expect(await histogram('db_query_seconds')).toMatchObject({ count: '100', sum: '5.05' });
  expect(await histogram('unused_seconds')).toEqual({ count: '0', sum: '0' });
  expect((await histogram('change')).buckets.map((bucket) => bucket.slice(1).map(Number))).toEqual([
    [-4, expect.closeTo(-3.96), 1],
    [-(2 ** -128), 2 ** -128, 2],
    [expect.closeTo(7.91), 8, 1],
  ]);
});

it.each([500, 990, 999])(
  'computes quantile %i of 1,000 over two unlike instances to within two percent',
  async (perMille) => {
    const query = `histogram_quantile(${perMille / 1000}, sum(request_seconds)) and on () count(request_seconds) == 2`;
    const [{ value }] = await series(native, query);
    expect(Math.abs((value * 1000) / valueOfRank(FLEET.flat(), perMille) - 1)).toBeLessThan(0.02);
  },
);

it('is refused with a wrong password', async () => {
  await until(async () =>
    (await classic.api('targets')).activeTargets.some(({ lastError }) => lastError.includes('401')),
  );
  expect(await classic.query('jobs{job="intruder"}')).toEqual([]);
});
