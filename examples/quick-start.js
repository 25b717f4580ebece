// Times real work, hashing and compressing, and prints a report every second for three seconds.
import { pbkdf2, randomBytes } from 'node:crypto';
import { promisify } from 'node:util';
import { gzipSync } from 'node:zlib';
import { ConsoleReporter, MetricRegistry } from 'meterline';

const registry = new MetricRegistry();
const reporter = new ConsoleReporter(registry, { interval: '1s', compact: true }).start();

const hash = registry.timer('password.hash').wrap(promisify(pbkdf2));
const compress = registry.timer('document.compress');
const sizes = registry.histogram('document.size', { unit: 'bytes' });
registry.gauge('heap.used', () => process.memoryUsage().heapUsed, { unit: 'bytes' });

const end = performance.now() + 2900;
while (performance.now() < end) {
  await hash('correct horse', randomBytes(16), 10_000, 32, 'sha256');
  const document = randomBytes(Math.ceil(Math.random() ** 3 * 100_000)).toString('hex');
  sizes.update(compress.time(() => gzipSync(document)).length);
}

// Makes a last report. A reporter never keeps the process alive, stopped or not.
await reporter.stop();
