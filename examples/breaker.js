// A service slows down, its circuit breaker opens, and a fallback answers. Needs `npm install opossum`.
import { setTimeout as sleep } from 'node:timers/promises';
import { ConsoleReporter, MetricRegistry } from 'meterline';
import { instrumentBreaker } from 'meterline/breaker';
import CircuitBreaker from 'opossum';

let latency = 5;
const breaker = new CircuitBreaker(() => sleep(latency, 'live price'), {
  name: 'pricing',
  timeout: 100,
  errorThresholdPercentage: 20,
});
breaker.fallback(() => 'cached price');

const registry = new MetricRegistry();
instrumentBreaker(breaker, registry);

for (let call = 0; call < 40; call++) {
  if (call === 20) latency = 300;
  await breaker.fire();
}

await new ConsoleReporter(registry, { compact: true, fields: ['count', 'p50', 'p99'] }).report();
breaker.shutdown();
