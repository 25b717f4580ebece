import { MetricRegistry } from '../../src/metrics/registry.js';
import { ManualClock } from '../../src/testing/manual-clock.js';

/** A registry on a manual clock, whose errors are collected. */
export function testRegistry(options = {}) {
  const clock = new ManualClock();
  const errors: Error[] = [];
  const registry = new MetricRegistry({ clock, onError: (error) => errors.push(error), ...options });
  return { clock, errors, registry };
}

/** The series of the named metric that have at least these labels. */
export function allSeries(snapshot, name, labels = {}) {
  const series = snapshot.metrics.find((metric) => metric.name === name)?.series ?? [];
  return series.filter((one) => Object.entries(labels).every(([label, value]) => one.labels[label] === String(value)));
}

export function oneSeries(snapshot, name, labels = {}) {
  const found = allSeries(snapshot, name, labels);
  if (found.length !== 1) throw new Error(`${found.length} series match ${name} ${JSON.stringify(labels)}`);
  return found[0];
}

/** The recordings from which Dropwizard Metrics 3.2.6 produced the figures that the format tests expect. */
export function dropwizardScenario() {
  const { clock, errors, registry } = testRegistry();
  registry.gauge('queue.depth', () => 7);
  registry.counter('jobs.active').inc(5);
  registry.counter('jobs.active').dec(2);
  const [meter, histogram, timer] = [
    registry.meter('requests'),
    registry.histogram('payload.size'),
    registry.timer('db.query'),
  ];
  for (let i = 1; i <= 100; i++) {
    clock.advance(110);
    meter.mark(2);
    histogram.update(i);
    timer.update(i);
  }
  return { clock, errors, registry };
}
