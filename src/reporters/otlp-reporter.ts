import { otlpEncoder, parsePartialSuccess } from '../formats/otlp/request.js';
import type { MetricSource } from '../snapshot/types.js';
import { exporterVariable, milliseconds, variable } from './otlp/environment.js';
import { type OtlpReporterOptions, otlpDialect, otlpEndpoint } from './otlp/settings.js';
import type { Endpoint } from './push/endpoint.js';
import { HTTP_ATTEMPTS, sendHttp } from './push/http.js';
import { checkPushOptions, queueBytes } from './push/options.js';
import { PushReporter } from './push/push-reporter.js';
import { quote, type Transport } from './push/transport.js';

export type { OtlpReporterOptions };

const OPTIONS = ['url', 'headers', 'compression', 'resource', 'distributions', 'maxBuckets', 'maxQueueBytes'] as const;

function otlpTransport(endpoint: Endpoint): Transport {
  const { origin } = endpoint.url;
  return {
    destination: origin,
    attempts: HTTP_ATTEMPTS,
    async send(body, signal) {
      const message = { method: 'POST', contentType: 'application/json', blocks: [body] };
      const partial = parsePartialSuccess(await sendHttp(endpoint, message, signal));
      if (!partial) return undefined;
      const what = partial.rejected ? `rejected ${partial.rejected} data points` : 'warned';
      const why = quote(endpoint.redact(partial.message));
      return { message: `${origin} ${what}${why && `: ${why}`}`, dropped: partial.rejected };
    },
  };
}

/** Sends OTLP/HTTP with JSON. What the options leave open is taken from OpenTelemetry's environment variables. */
export class OtlpReporter extends PushReporter {
  constructor(source: MetricSource, options: OtlpReporterOptions = {}) {
    const owner = 'OtlpReporter';
    checkPushOptions(owner, options, OPTIONS);
    const dialect = otlpDialect(options);
    const {
      interval = milliseconds(variable('OTEL_METRIC_EXPORT_INTERVAL')),
      timeout = milliseconds(exporterVariable('TIMEOUT')),
      durationUnit = 'seconds',
    } = options;
    super(
      source,
      { ...options, interval, timeout, durationUnit, deltas: dialect.deltas },
      {
        owner,
        transport: otlpTransport(otlpEndpoint(options)),
        // With the names and descriptions of the metrics, this stays under the 1 MB that proxies commonly allow.
        maxMessageBytes: 256 * 1024,
        maxQueueBytes: queueBytes(owner, options),
        encoder: (view, timestamp) => otlpEncoder(dialect, view.durationUnit, timestamp),
      },
    );
  }
}
