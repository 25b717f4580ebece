export { batchJob } from '../instrument/batch/job.js';
export type { BatchJob, BatchStep, JobListener, StepListener, StepOptions } from '../instrument/batch/types.js';
export { type ProgressBar, type ProgressBarOptions, progressBar } from '../reporters/progress-bar.js';
export type { BatchPhase, BatchStatus, JobProgress, StepProgress } from '../snapshot/batch-progress.js';
