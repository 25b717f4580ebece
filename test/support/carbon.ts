import { readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { acceptsConnections, startBackend } from './backend.js';
import { freePort, requireCommand, run, tempFolder } from './system.js';

/** Graphite's carbon-cache, which keeps one point a second for ten minutes, also across a restart. */
export async function startCarbon() {
  const command = requireCommand('carbon-cache', 'graphite-carbon');
  const whisperFetch = requireCommand('whisper-fetch', 'python3-whisper');
  const [folder, port] = [tempFolder(), await freePort()];
  const data = join(folder.path, 'whisper');
  const settings = {
    STORAGE_DIR: folder.path,
    LOCAL_DATA_DIR: data,
    CONF_DIR: folder.path,
    LOG_DIR: folder.path,
    PID_DIR: folder.path,
    USER: '',
    LINE_RECEIVER_INTERFACE: '127.0.0.1',
    LINE_RECEIVER_PORT: port,
    PICKLE_RECEIVER_PORT: 0,
    CACHE_QUERY_INTERFACE: '127.0.0.1',
    CACHE_QUERY_PORT: 0,
    // Tagged series are stored all the same. This only stops carbon from announcing them to a web app on port 80.
    ENABLE_TAGS: 'False',
    TAG_HASH_FILENAMES: 'False',
    MAX_CREATES_PER_MINUTE: 'inf',
    MAX_UPDATES_PER_SECOND: 'inf',
    CARBON_METRIC_INTERVAL: 0,
  };
  const lines = Object.entries(settings).map(([key, value]) => `${key} = ${value}\n`);
  writeFileSync(join(folder.path, 'carbon.conf'), `[cache]\n${lines.join('')}`);
  writeFileSync(join(folder.path, 'storage-schemas.conf'), '[all]\npattern = .*\nretentions = 1s:10m\n');
  const backend = await startBackend({
    command,
    args: [`--config=${join(folder.path, 'carbon.conf')}`, '--debug', 'start'],
    isReady: () => acceptsConnections(port),
    cleanUp: folder.remove,
  });

  const files = () => {
    const paths = readdirSync(folder.path, { recursive: true, encoding: 'utf8' });
    const nameOf = (path) =>
      path.startsWith('_tagged/')
        ? path.split('/').slice(3).join('/').replaceAll('_DOT_', '.')
        : path.replaceAll('/', '.');
    const stored = paths.filter((path) => path.endsWith('.wsp')).map((path) => path.slice('whisper/'.length));
    return new Map(stored.map((path) => [nameOf(path.slice(0, -'.wsp'.length)), join(data, path)]));
  };
  return {
    ...backend,
    port,
    /** The series on disk, such as `db.query.p99` or `rpc.count;outcome=ok`. Carbon writes about once a second. */
    names: () => [...files().keys()].sort(),
    /** The `[seconds, value]` on disk for a series, oldest first. */
    async points(name) {
      const file = files().get(name);
      if (!file) return [];
      const { start, step, values } = JSON.parse((await run(whisperFetch, ['--json', file])).stdout);
      return values.map((value, i) => [start + i * step, value]).filter(([, value]) => value !== null);
    },
  };
}
