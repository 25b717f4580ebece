// Installs the runtimes that the packed package is tested on, each into a folder of its own under .tmp/runtimes.
import { execFileSync } from 'node:child_process';

for (const runtime of ['node@20', 'node@22', 'node@24', 'bun@1', 'deno@2']) {
  const folder = `.tmp/runtimes/${runtime.replace('@', '')}`;
  execFileSync('npm', ['install', '--prefix', folder, '--no-audit', '--no-fund', runtime], { stdio: 'inherit' });
}
