export { ManualClock } from '../testing/manual-clock.js';
export { MemoryReporter } from '../testing/memory-reporter.js';
