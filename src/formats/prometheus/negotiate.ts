/** Text 0.0.4, OpenMetrics 1.0, or protobuf with native histograms. */
export type PrometheusFormat = 'text' | 'openmetrics' | 'protobuf';

export const CONTENT_TYPES: Readonly<Record<PrometheusFormat, string>> = {
  text: 'text/plain; version=0.0.4; charset=utf-8',
  openmetrics: 'application/openmetrics-text; version=1.0.0; charset=utf-8',
  protobuf: 'application/vnd.google.protobuf; proto=io.prometheus.client.MetricFamily; encoding=delimited',
};

const MAX_HEADER_LENGTH = 4096;

interface Offer {
  readonly name: string;
  readonly parameters: ReadonlyMap<string, string>;
  readonly quality: number;
}

/** The entries of an `Accept` or `Accept-Encoding` header, in lower case, best first. Equals keep their order. */
function offersIn(header: string | null | undefined): Offer[] {
  const entries = (header ?? '').slice(0, MAX_HEADER_LENGTH).toLowerCase().split(',');
  const offers = entries.map((entry) => {
    const [name = '', ...rest] = entry.split(';');
    const parameters = new Map<string, string>();
    for (const parameter of rest) {
      const [key = '', value = ''] = parameter.split('=');
      parameters.set(key.trim(), value.replaceAll('"', '').trim());
    }
    return { name: name.trim(), parameters, quality: Math.min(Number(parameters.get('q') ?? 1) || 0, 1) };
  });
  return offers.sort((a, b) => b.quality - a.quality);
}

function formatOf({ name, parameters }: Offer): PrometheusFormat | undefined {
  if (name === 'text/plain') return 'text';
  if (name === 'application/openmetrics-text') {
    // 0.0.1 is the draft that became 1.0.0.
    return ['1.0.0', '0.0.1'].includes(parameters.get('version') ?? '1.0.0') ? 'openmetrics' : undefined;
  }
  const isProtobuf =
    name === 'application/vnd.google.protobuf' &&
    parameters.get('proto') === 'io.prometheus.client.metricfamily' &&
    parameters.get('encoding') === 'delimited';
  return isProtobuf ? 'protobuf' : undefined;
}

/**
 * The format that an `Accept` header likes best. `undefined` if it names none (a wildcard names none) or prefers JSON,
 * so that a route with a JSON form can serve that, and any other falls back to `'text'`.
 */
export function negotiateFormat(accept: string | null | undefined): PrometheusFormat | undefined {
  for (const offer of offersIn(accept)) {
    if (offer.quality <= 0 || offer.name === 'application/json') break;
    const format = formatOf(offer);
    if (format) return format;
  }
  return undefined;
}

export function acceptsGzip(acceptEncoding: string | null | undefined): boolean {
  const offers = offersIn(acceptEncoding);
  const offer = offers.find(({ name }) => name === 'gzip') ?? offers.find(({ name }) => name === '*');
  return offer !== undefined && offer.quality > 0;
}
