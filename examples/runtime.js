// Shows the process's own metrics after some allocation and one blocking call, beside those of a small pool.
import { pbkdf2Sync } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { ConsoleReporter, MetricRegistry } from 'meterline';
import { instrumentPool, instrumentRuntime } from 'meterline/runtime';

const registry = new MetricRegistry();
const runtime = instrumentRuntime(registry);

const tasks = Array.from({ length: 400 }, (_, i) => i);
let busy = 0;
instrumentPool(registry, 'thumbnails', { size: 4, max: 8, busy: () => busy, waiting: () => tasks.length });

async function work() {
  while (tasks.pop() !== undefined) {
    busy++;
    Array.from({ length: 20_000 }, (_, pixel) => ({ pixel }));
    await sleep(10);
    busy--;
  }
}
const workers = Promise.all([work(), work(), work()]);

await sleep(500);
// This holds up everything else, and shows as nodejs.eventloop.lag.max.
pbkdf2Sync('correct horse', 'salt', 300_000, 32, 'sha256');
await sleep(200);

await new ConsoleReporter(registry, { compact: true, exclude: 'nodejs.heap.space.*' }).report();
await workers;
runtime.stop();
