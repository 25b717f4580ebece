export type { Instrumentation } from '../instrument/attachment.js';
export { instrumentLogger } from '../instrument/logging/instrument-logger.js';
