import { writeFileSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { runInNewContext } from 'node:vm';
import { startBackend } from './backend.js';
import { freePort, ROOT, tempFolder } from './system.js';

/** Etsy's StatsD, which here never flushes: counters hold all that arrived since it last started. */
export async function startStatsd() {
  const [folder, port, managementPort] = [tempFolder(), await freePort(), await freePort()];
  const [config, preload] = [join(folder.path, 'config.json'), join(folder.path, 'preload.cjs')];
  writeFileSync(
    config,
    JSON.stringify({
      address: '127.0.0.1',
      port,
      mgmt_address: '127.0.0.1',
      mgmt_port: managementPort,
      flushInterval: 3_600_000,
      automaticConfigReload: false,
      backends: [],
    }),
  );
  // The server still calls `util.log`, which Node.js 23 removed.
  writeFileSync(preload, "require('node:util').log = console.log;");

  const ask = async (command): Promise<Record<string, number>> => {
    let text = '';
    const socket = connect(managementPort, '127.0.0.1').setEncoding('utf8');
    socket.write(`${command}\n`);
    for await (const chunk of socket) {
      text += chunk;
      if (text.endsWith('END\n\n')) break;
    }
    // The answer is an object as `util.inspect` prints it.
    return { ...runInNewContext(`(${text.slice(0, -'END\n\n'.length)})`) };
  };
  const backend = await startBackend({
    command: process.execPath,
    args: ['--require', preload, join(ROOT, 'node_modules/statsd/stats.js'), config],
    isReady: () => ask('counters'),
    cleanUp: folder.remove,
  });
  return { ...backend, port, counters: () => ask('counters'), gauges: () => ask('gauges') };
}
