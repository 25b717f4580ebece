import { ignore } from '../../errors/sink.js';
import type { RegistrySnapshot } from '../../snapshot/types.js';
import { type Distributions, type Family, FamilyNamer } from './families.js';
import type { OnClash } from './names.js';
import type { PrometheusFormat } from './negotiate.js';
import { formatProtobuf } from './protobuf.js';
import { formatText } from './text.js';

export interface FormatOptions {
  /** Default `'histogram'`. */
  readonly distributions?: Distributions | undefined;
  /** Told of every clash of names. It must not throw. */
  readonly onError?: OnClash | undefined;
}

/** A scrape in chunks of about one series each: text for `concatenate`, or bytes for protobuf. Some are empty. */
export function formatPrometheus(
  snapshot: RegistrySnapshot,
  format: 'text' | 'openmetrics',
  options?: FormatOptions,
): Generator<string>;
export function formatPrometheus(
  snapshot: RegistrySnapshot,
  format: PrometheusFormat,
  options?: FormatOptions,
): Generator<string | Uint8Array>;
export function* formatPrometheus(
  snapshot: RegistrySnapshot,
  format: PrometheusFormat,
  { distributions = 'histogram', onError = ignore }: FormatOptions = {},
): Generator<string | Uint8Array> {
  const empty = format === 'protobuf' ? new Uint8Array(0) : '';
  const names = new FamilyNamer(distributions, onError);
  const families: Family[] = [];
  for (const metric of snapshot.metrics) {
    if (families.push(names.add(metric)) % 64 === 0) yield empty;
  }
  yield* format === 'protobuf'
    ? formatProtobuf(families, onError)
    : formatText(families, names, format === 'openmetrics', onError);
}
