// What the probes see while a database hangs, recovers, and the service then shuts down.
import { setTimeout as sleep } from 'node:timers/promises';
import { diskSpaceCheck, eventLoopCheck, HealthRegistry, heapCheck, httpStatusOf } from 'meterline/health';

let databaseDelay = 5;
const ping = (signal) => sleep(databaseDelay, undefined, { signal });

const health = new HealthRegistry();
health.register('database', ping, { timeout: '300ms' });
health.register('disk', diskSpaceCheck(), { interval: '30s' });
health.register('event loop', eventLoopCheck(), { groups: ['liveness'] });
health.register('heap', heapCheck(), { groups: ['liveness'] });

async function probe(situation) {
  console.log(situation);
  for (const group of ['liveness', 'readiness']) {
    const { status, components } = await health.check(group);
    const errors = Object.entries(components).flatMap(([name, { details }]) =>
      details?.error ? [`(${name}: ${details.error})`] : [],
    );
    console.log(' ', group.padEnd(9), String(httpStatusOf(status)), status, ...errors);
  }
}

await probe('All is well');
databaseDelay = 60_000;
await probe('The database hangs');
databaseDelay = 5;
await probe('It is back');
health.drain();
await probe('Shutdown has begun');

console.log(JSON.stringify(await health.check(), null, 2));
health.stop();
