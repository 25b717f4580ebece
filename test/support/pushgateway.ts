import { startBackend } from './backend.js';
import { freePort, requireCommand } from './system.js';

/** The Prometheus Pushgateway, which forgets everything when it stops. */
export async function startPushgateway() {
  const command = requireCommand('prometheus-pushgateway', 'prometheus-pushgateway');
  const port = await freePort();
  const url = `http://127.0.0.1:${port}`;
  const backend = await startBackend({
    command,
    args: [`--web.listen-address=127.0.0.1:${port}`, '--persistence.file='],
    isReady: async () => (await fetch(`${url}/-/ready`)).ok,
  });
  return {
    ...backend,
    port,
    url,
    /** What Prometheus would scrape. */
    text: async () => (await fetch(`${url}/metrics`)).text(),
    /** The groups of a job as the gateway has parsed them: `{ labels, [family]: { type, help, metrics } }`. */
    async groups(job) {
      const { data } = await (await fetch(`${url}/api/v1/metrics`)).json();
      return data.filter(({ labels }) => labels.job === job);
    },
  };
}
