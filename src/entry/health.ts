export { type DiskSpaceCheckOptions, diskSpaceCheck } from '../health/disk-space-check.js';
export { type EventLoopCheckOptions, eventLoopCheck } from '../health/event-loop-check.js';
export {
  type HealthCheckOptions,
  type HealthGroup,
  type HealthOptions,
  HealthRegistry,
} from '../health/health-registry.js';
export { type HeapCheckOptions, heapCheck } from '../health/heap-check.js';
export type { HealthCheck } from '../health/runner.js';
export { type HealthReport, type HealthResult, type HealthStatus, httpStatusOf } from '../health/status.js';
