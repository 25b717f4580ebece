export { type BreakerOptions, instrumentBreaker } from '../instrument/breaker.js';
