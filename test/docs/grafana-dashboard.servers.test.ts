/** The real Prometheus, configured as in examples/prometheus, scrapes the demo and answers the dashboard's queries. */
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { startPrometheus } from '../support/prometheus.js';
import { freePort, ROOT, startProcess, until } from '../support/system.js';

const read = (file) => readFileSync(join(ROOT, 'examples/prometheus', file), 'utf8');
const { panels, templating } = JSON.parse(read('grafana/dashboard.json'));
const queries = panels.flatMap(({ title, targets }) => targets.map((target) => ({ title, ...target })));
const expand = (query) =>
  query.replaceAll('$job', 'shop').replaceAll('$instance', '.*').replaceAll('$__rate_interval', '1m');
const servers = {};
let demo: ReturnType<typeof startProcess>;

beforeAll(async () => {
  const port = await freePort();
  demo = startProcess(process.execPath, [join(ROOT, 'examples/demo/main.js'), '--port', String(port)]);
  await until(() => fetch(`http://127.0.0.1:${port}/health`));
  const configuration = read('prometheus.yml').replace(':9464', `:${port}`).replace('interval: 5s', 'interval: 1s');
  servers.classic = await startPrometheus(configuration, { native: false });
  servers.native = await startPrometheus(configuration, { native: true });
});

afterAll(() => Promise.all([...Object.values(servers).map((server) => server.close()), demo?.stop()]));

describe.each(['classic', 'native'])('with %s histograms', (kind) => {
  it.each(queries)('has data for $title, $legendFormat', async ({ expr, legendFormat }) => {
    const { labels } = await until(async () =>
      (await servers[kind].query(expand(expr))).find(({ value }) => Number.isFinite(value)),
    );
    expect(Object.keys(labels)).toEqual(expect.arrayContaining(legendFormat.match(/(?<=\{\{)\w+/g) ?? []));
  });

  it.each(templating.list.filter(({ type }) => type === 'query'))(
    'has values for the variable $name',
    async ({ query }) => {
      const [, selector, label] = /^label_values\((.+), (\w+)\)$/.exec(expand(query));
      expect(await servers[kind].api(`label/${label}/values`, { 'match[]': selector })).toHaveLength(1);
    },
  );

  it('has stored that kind', async () => {
    const found = await servers[kind].query('http_server_request_duration_seconds');
    expect(found.some(({ histogram }) => histogram)).toBe(kind === 'native');
  });
});
