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

/** A scrape as bytes, in chunks that each take little time. Some are empty; those of text hold whole lines. */
export function* formatPrometheus(
  snapshot: RegistrySnapshot,
  format: PrometheusFormat,
  { distributions = 'histogram', onError = ignore }: FormatOptions = {},
): Generator<Uint8Array> {
  const names = new FamilyNamer(distributions, onError);
  const families: Family[] = [];
  for (const metric of snapshot.metrics) {
    if (families.push(names.add(metric)) % 128 === 0) yield new Uint8Array(0);
  }
  yield* format === 'protobuf' ? formatProtobuf(families) : formatText(families, names, format === 'openmetrics');
}
