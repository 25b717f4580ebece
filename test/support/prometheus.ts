import { spawnSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { startBackend } from './backend.js';
import { freePort, requireCommand, tempFolder } from './system.js';

/** The real Prometheus. With `native` it asks its targets for protobuf, and otherwise for OpenMetrics. */
export async function startPrometheus(configuration: string, { native }) {
  const command = requireCommand('prometheus', 'prometheus');
  const folder = tempFolder();
  const address = `127.0.0.1:${await freePort()}`;
  writeFileSync(join(folder.path, 'prometheus.yml'), configuration);
  const backend = await startBackend({
    command,
    args: [
      `--config.file=${join(folder.path, 'prometheus.yml')}`,
      `--storage.tsdb.path=${join(folder.path, 'data')}`,
      `--web.listen-address=${address}`,
      `--enable-feature=exemplar-storage${native ? ',native-histograms' : ''}`,
    ],
    isReady: async () => (await fetch(`http://${address}/-/ready`)).ok,
    cleanUp: folder.remove,
  });
  const api = async (path, parameters = {}) => {
    const response = await fetch(`http://${address}/api/v1/${path}?${new URLSearchParams(parameters)}`);
    const { data, error } = await response.json();
    if (error) throw new Error(`${path} ${JSON.stringify(parameters)}: ${error}`);
    return data;
  };
  return {
    ...backend,
    api,
    /** Each series of an instant query: `{ labels, value }`, or `{ labels, histogram }` for a native histogram. */
    async query(query) {
      const { result } = await api('query', { query });
      return result.map(({ metric, value, histogram }) => ({
        labels: metric,
        value: Number(value?.[1]),
        histogram: histogram?.[1],
      }));
    },
  };
}

/** What `promtool check metrics` has to say of a scrape in text 0.0.4. */
export function lint(text: string) {
  const { status, stdout, stderr } = spawnSync(requireCommand('promtool', 'prometheus'), ['check', 'metrics'], {
    input: text,
    encoding: 'utf8',
    timeout: 60_000,
  });
  return { status, findings: stdout + stderr };
}
