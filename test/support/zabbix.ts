import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { acceptsConnections, startBackend } from './backend.js';
import { startPostgres } from './postgres.js';
import { freePort, requireCommand, tempFolder } from './system.js';

const TRAPPER = 2;
const FLOAT = 0;

const literal = (text) => `'${text.replaceAll("'", "''")}'`;

/** The schema, one host and its items. The package's sample data stays out, since it has Zabbix poll other hosts. */
function database(hostName, keys) {
  const items = keys.map((key, i) => `(${i + 1}, 1, ${TRAPPER}, ${literal(key)}, ${FLOAT}, '', '', '', '')`);
  return `${gunzipSync(readFileSync('/usr/share/zabbix-server-pgsql/schema.sql.gz'))}
    INSERT INTO hosts (hostid, host, name, status, description) VALUES (1, ${literal(hostName)}, 'test', 0, '');
    INSERT INTO items (itemid, hostid, type, key_, value_type, params, description, posts, headers) VALUES ${items};
    INSERT INTO item_rtdata (itemid) SELECT itemid FROM items;
    INSERT INTO hstgrp (groupid, name, internal) VALUES (1, 'test', 1);
    INSERT INTO config (configid, discovery_groupid) VALUES (1, 1);
    INSERT INTO role (roleid, name, type) VALUES (1, 'test', 3);
    INSERT INTO users (userid, username, roleid) VALUES (1, 'test', 1);`;
}

/** A Zabbix server with a trapper item for each of `keys`. Its PostgreSQL keeps the values across a restart. */
export async function startZabbix(keys, hostName = 'app') {
  const command = requireCommand('zabbix_server', 'zabbix-server-pgsql');
  const postgres = await startPostgres();
  const [folder, port] = [tempFolder(), await freePort()];
  const cleanUp = async () => {
    await postgres.close();
    folder.remove();
  };
  const [script, config] = [join(postgres.folder, 'zabbix.sql'), join(folder.path, 'zabbix.conf')];
  try {
    writeFileSync(script, database(hostName, keys), { mode: 0o644 });
    await postgres.psql('--single-transaction', '-f', script);
  } catch (error) {
    await cleanUp();
    throw error;
  }
  const pollers = [
    'Pollers',
    'PollersUnreachable',
    'Pingers',
    'Discoverers',
    'HTTPPollers',
    'ODBCPollers',
    'ProxyPollers',
  ];
  const settings = {
    ListenIP: '127.0.0.1',
    ListenPort: port,
    NodeAddress: `127.0.0.1:${port}`,
    AllowRoot: 1,
    LogType: 'console',
    PidFile: join(folder.path, 'zabbix.pid'),
    SocketDir: folder.path,
    DBHost: '127.0.0.1',
    DBPort: postgres.port,
    DBName: 'postgres',
    DBUser: 'postgres',
    ...Object.fromEntries(pollers.map((kind) => [`Start${kind}`, 0])),
  };
  const lines = Object.entries(settings).map(([key, value]) => `${key}=${value}\n`);
  writeFileSync(config, lines.join(''));
  const backend = await startBackend({
    command,
    args: ['-f', '-c', config],
    isReady: () => acceptsConnections(port),
    cleanUp,
  });
  return {
    ...backend,
    port,
    hostName,
    /** The `[epoch milliseconds, value]` stored for a key, oldest first. Zabbix writes about once a second. */
    async history(key) {
      const rows = await postgres.psql(
        '-c',
        `SELECT clock * 1000::bigint + ns / 1000000, value FROM history JOIN items USING (itemid)
         WHERE key_ = ${literal(key)} ORDER BY 1`,
      );
      return rows
        .split('\n')
        .filter(Boolean)
        .map((row) => row.split('|').map(Number));
    },
  };
}
