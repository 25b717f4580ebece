// Starts reporters from what a JSON or YAML file would give, one of them of a type of its own.
import { setTimeout as sleep } from 'node:timers/promises';
import { MetricRegistry, ScheduledReporter } from 'meterline';
import { startReporters } from 'meterline/reporters';

class SlowCallReporter extends ScheduledReporter {
  #over;

  constructor(source, options) {
    super(source, options);
    this.#over = options.over;
  }

  write({ metrics }) {
    for (const { name, series } of metrics) {
      if (series.some(({ p99 }) => p99 > this.#over)) console.log(`${name} has a p99 of over ${this.#over} ms`);
    }
  }
}
const types = { slowCalls: { keys: { over: 'duration' }, create: (source, own) => new SlowCallReporter(source, own) } };

const config = JSON.parse(`{
  "frequency": "1 second",
  "reporters": [
    { "type": "Console", "timeZone": "UTC", "compact": "true", "includes": ["db.*"] },
    { "type": "csv", "file": ".", "durationUnit": "SECONDS" },
    { "type": "slow-calls", "over": "15 ms" }
  ]
}`);

const registry = new MetricRegistry();
const reporters = startReporters(registry, config, { types });
for (let i = 0; i < 40; i++) await registry.timer('db.query').time(() => sleep(i));
await reporters.stop();

try {
  startReporters(registry, { reporters: ['console', { type: 'grafite' }] }, { types });
} catch (error) {
  console.log(`\nA mistake starts nothing: ${error.message}`);
}
