/** What the real back ends share: each is `{ port, stop(), start(), close() }`, and comes back on the same port. */
import { once } from 'node:events';
import { connect } from 'node:net';
import { startProcess, until } from './system.js';

export async function acceptsConnections(port) {
  const socket = connect(port, '127.0.0.1');
  try {
    await once(socket, 'connect');
    return true;
  } finally {
    socket.destroy();
  }
}

/** Starts a server, and waits until `isReady`. `close()` stops it for good, and then calls `cleanUp`. */
export async function startBackend({ command, args, options = {}, isReady, cleanUp = () => {} }) {
  let server: ReturnType<typeof startProcess> | undefined;
  const backend = {
    output: () => server?.output() ?? '',
    async start() {
      server ??= startProcess(command, args, options);
      try {
        await until(isReady);
      } catch (cause) {
        const output = backend.output();
        await backend.close();
        throw new Error(`${command} did not start:\n${output}`, { cause });
      }
    },
    async stop() {
      await server?.stop();
      server = undefined;
    },
    async close() {
      await backend.stop();
      await cleanUp();
    },
  };
  await backend.start();
  return backend;
}
