import { Agent, request } from 'node:http';

const CONNECTIONS = 16;

/** Sends the requests numbered `from` up to `to`, each to a path of its own, and adds their statuses to `statuses`. */
export async function sendRequests(url, from, to, statuses) {
  const agent = new Agent({ keepAlive: true });
  const send = (path) =>
    new Promise((resolve, reject) => {
      request(url + path, { agent }, (response) => response.resume().on('end', () => resolve(response.statusCode)))
        .on('error', reject)
        .end();
    });
  let next = from;
  const client = async () => {
    while (next < to) {
      const n = next++;
      const status = await send([`/products/${n}`, `/no/such/page/${n}`, `/search?q=${n}`][n % 3]);
      statuses[status] = (statuses[status] ?? 0) + 1;
    }
  };
  try {
    await Promise.all(Array.from({ length: CONNECTIONS }, client));
  } finally {
    agent.destroy();
  }
}
