/** Real folders, ports and processes for tests. Everything stays on loopback, and ends by itself if a test dies. */
import { execFile, spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));

export function tempFolder() {
  const path = mkdtempSync(join(tmpdir(), 'meterline-'));
  return { path, remove: () => rmSync(path, { recursive: true, force: true }) };
}

function listenOnce(port) {
  return new Promise<boolean>((resolve) => {
    const server = createServer((socket) => socket.destroy()).on('error', () => resolve(false));
    server.listen(port, '127.0.0.1', () => server.close(() => resolve(true)));
  });
}

/**
 * Below the range that the system hands to outgoing connections, so it stays free while a server restarts.
 * Above 10080, the highest of the ports that `fetch` and browsers refuse.
 */
export async function freePort() {
  for (;;) {
    const port = 10_081 + Math.floor(Math.random() * 20_000);
    if (await listenOnce(port)) return port;
  }
}

/** The path of a program, or a failure that says how to install it. */
export function requireCommand(command, debianPackage) {
  const path = spawnSync('sh', ['-c', 'PATH=$PATH:/usr/sbin; command -v "$0"', command], {
    encoding: 'utf8',
  }).stdout.trim();
  if (!path) throw new Error(`This test needs ${command}. Install it with: apt-get install -y ${debianPackage}`);
  return path;
}

/** Starts a server that `timeout` ends after ten minutes at the latest, or an hour in a long soak. */
export function startProcess(command, args, options = {}) {
  const child = spawn('timeout', ['-k', '5', process.env.SOAK_REQUESTS ? '3600' : '600', command, ...args], {
    stdio: ['ignore', 'pipe', 'pipe'],
    ...options,
  });
  const exited = once(child, 'exit');
  let output = '';
  for (const stream of [child.stdout, child.stderr]) {
    stream.on('data', (data) => {
      output = (output + data).slice(-20_000);
    });
  }
  return {
    output: () => output,
    async stop() {
      child.kill();
      await exited;
    },
  };
}

/** Polls something outside the process until `probe` gives a truthy value without throwing. */
export async function until(probe, timeoutMs = 60_000) {
  const deadline = performance.now() + timeoutMs;
  for (;;) {
    let cause: unknown;
    try {
      const result = await probe();
      if (result) return result;
    } catch (error) {
      cause = error;
    }
    if (performance.now() > deadline) throw new Error(`Still waiting after ${timeoutMs} ms for ${probe}`, { cause });
    await sleep(50);
  }
}

/** Runs a program to its end. `code` is null if it had to be killed, so it shows that a script ends by itself. */
export function run(command, args, options = {}) {
  return new Promise<{ code: number | null; stdout: string; stderr: string }>((resolve) => {
    const settings = { cwd: ROOT, timeout: 50_000, killSignal: 'SIGKILL', maxBuffer: 2 ** 28, ...options } as const;
    const child = execFile(command, args, settings, (error, stdout, stderr) =>
      resolve({ code: child.exitCode, stdout, stderr: stderr || (error?.message ?? '') }),
    );
  });
}

/** Runs an ES module in a new Node.js process, in which `'meterline'` is the built package. */
export function runScript(source, options = {}) {
  return run(process.execPath, ['--input-type=module', '--eval', source], options);
}
