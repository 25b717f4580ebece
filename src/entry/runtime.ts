export type { Instrumentation } from '../instrument/attachment.js';
export { instrumentRuntime, type RuntimeOptions } from '../instrument/runtime/instrument-runtime.js';
export { instrumentPool, type PoolOptions } from '../instrument/runtime/pool.js';
