export type { Instrumentation } from '../instrument/attachment.js';
export { type BreakerOptions, instrumentBreaker } from '../instrument/breaker.js';
