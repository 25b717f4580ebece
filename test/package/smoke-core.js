// Uses the core alone, and nothing of any one runtime. Resolves to what a reporter wrote.
import { JsonReporter, MetricRegistry } from 'meterline';

export async function smokeCore() {
  const registry = new MetricRegistry();
  let line = '';
  const reporter = new JsonReporter(registry, { output: { write: (text) => (line = text) } }).start();
  for (let ms = 1; ms <= 100; ms++)
    registry
      .timer('work', { labelNames: ['kind'] })
      .labels({ kind: 'a' })
      .update(ms);
  registry.gauge('later', async () => 7);
  const context = registry.timer('pause').start();
  await new Promise((resolve) => setTimeout(resolve, 5));
  context.stop();
  await reporter.stop();
  // Left running, to show that it keeps no process alive.
  new JsonReporter(registry).start();
  const { gauges, timers } = JSON.parse(line);
  return { p99: timers['work{kind="a"}'].p99, gauge: gauges.later.value, clockRuns: timers.pause.max > 1 };
}
