import { execFileSync } from 'node:child_process';
import { chownSync, existsSync, readdirSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { startBackend } from './backend.js';
import { freePort, requireCommand, run, tempFolder } from './system.js';

/** Debian keeps the server's programs off the PATH, in a folder for each version. */
function programFolder() {
  const root = '/usr/lib/postgresql';
  const folders = existsSync(root) ? readdirSync(root).map((version) => join(root, version, 'bin')) : [];
  return folders.findLast((one) => existsSync(join(one, 'initdb'))) ?? dirname(requireCommand('initdb', 'postgresql'));
}

/** PostgreSQL refuses to run as root, so root runs it as the package's own user. */
function account() {
  if (process.getuid?.() !== 0) return undefined;
  const id = (flag) => Number(execFileSync('id', [flag, 'postgres'], { encoding: 'utf8' }));
  return { uid: id('-u'), gid: id('-g') };
}

export async function startPostgres() {
  const bin = programFolder();
  const [folder, port, user] = [tempFolder(), await freePort(), account()];
  if (user) chownSync(folder.path, user.uid, user.gid);
  const options = { cwd: folder.path, ...user };
  const data = join(folder.path, 'data');
  const must = async (program, args) => {
    const { code, stdout, stderr } = await run(join(bin, program), args, { ...options, timeout: 170_000 });
    if (code !== 0) throw new Error(`${program} failed: ${stderr}`);
    return stdout;
  };
  const connection = ['-h', '127.0.0.1', '-p', `${port}`, '-U', 'postgres'];
  const psql = (...args) => must('psql', [...connection, '-XqAt', '-v', 'ON_ERROR_STOP=1', ...args]);

  await must('initdb', ['-D', data, '-A', 'trust', '-U', 'postgres', '-E', 'UTF8', '--locale=C', '-N']);
  const backend = await startBackend({
    command: join(bin, 'postgres'),
    args: ['-D', data, '-h', '127.0.0.1', '-p', `${port}`, '-k', folder.path, '-F'],
    options,
    isReady: () => psql('-c', 'SELECT 1'),
    cleanUp: folder.remove,
  });
  return { ...backend, port, folder: folder.path, psql };
}
