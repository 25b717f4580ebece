export { instrumentLogger } from '../instrument/logging/instrument-logger.js';
