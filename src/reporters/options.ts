import { checkOptions } from '../errors/setup.js';
import type { ErrorHandler } from '../errors/sink.js';
import type { FieldOptions } from '../snapshot/fields.js';
import type { SelectOptions } from '../snapshot/filter.js';
import type { Duration } from '../time/duration.js';

/** What every reporter takes. */
export interface ReporterOptions extends SelectOptions, FieldOptions {
  /** Default `'1m'`. */
  readonly interval?: Duration | undefined;
  /** Counts and distributions since this reporter's last delivered report. It resets nothing. Default `false`. */
  readonly deltas?: boolean | undefined;
  /** A report that takes longer is aborted and counts as failed. Default `'30s'`. */
  readonly timeout?: Duration | undefined;
  /** How long `stop()` waits for a report under way, and then for the last one. Default `'4s'`. */
  readonly stopTimeout?: Duration | undefined;
  /** Receives every failure. Default: one console warning for each cause. */
  readonly onError?: ErrorHandler | undefined;
}

export const REPORTER_OPTIONS: readonly (keyof ReporterOptions)[] = [
  'interval',
  'include',
  'exclude',
  'fields',
  'prefix',
  'rateUnit',
  'durationUnit',
  'deltas',
  'timeout',
  'stopTimeout',
  'onError',
];

/** Refuses options that are neither common nor the reporter's `own`. The base class cannot, not knowing its subclass. */
export function reporterOptions<T extends ReporterOptions>(
  owner: string,
  options: T,
  own: readonly (keyof T & string)[],
): T {
  checkOptions(owner, options, [...own, ...REPORTER_OPTIONS]);
  return options;
}
