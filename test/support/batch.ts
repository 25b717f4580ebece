import { batchJob } from '../../src/entry/batch.js';
import { allSeries, oneSeries, testRegistry } from './registry.js';

/** The job `import` with the step `load`, on a manual clock. */
export function testJob(stepOptions = {}) {
  const { clock, errors, registry } = testRegistry();
  const job = batchJob(registry, 'import');
  const step = job.step('load', stepOptions);
  return {
    clock,
    errors,
    registry,
    job,
    step,
    /** A series of the step, by the rest of its name. */
    of: (key = '', labels = {}) => oneSeries(registry.snapshot(), `import.load${key && `.${key}`}`, labels),
    /** The label values for which a gauge is 1. */
    flagged: (name) =>
      allSeries(registry.snapshot(), name).flatMap((one) => (one.value ? Object.values(one.labels) : [])),
    /** A function that takes `ms` and then gives what `fn` does. */
    taking:
      (ms, fn = (value) => value) =>
      (...args) => {
        clock.advance(ms);
        return fn(...args);
      },
  };
}

export function throwing(error) {
  return () => {
    throw error;
  };
}
