import type { MetricRegistry } from '../../metrics/registry.js';
import { follow, type NodeRequest, noteError } from './node-exchange.js';
import type { HttpMetricsOptions } from './options.js';
import { HttpRecorder } from './recorder.js';

export interface FastifyRequest extends NodeRequest {
  readonly raw: NodeRequest;
  readonly routeOptions: { readonly url?: string | undefined };
}

interface Hooks {
  addHook(name: 'onRequest', hook: (request: FastifyRequest, reply: { raw: object }, done: () => void) => void): void;
  addHook(
    name: 'onError',
    hook: (request: FastifyRequest, reply: { raw: object }, error: unknown, done: () => void) => void,
  ): void;
}

export type FastifyPlugin = (app: object, options: unknown, done: () => void) => void;

/** A plugin for Fastify. Register it first: `app.register(fastifyMetrics(registry))`. */
export function fastifyMetrics<Request extends FastifyRequest = FastifyRequest>(
  registry: MetricRegistry,
  options: HttpMetricsOptions<Request> = {},
): FastifyPlugin {
  const recorder = new HttpRecorder<Request>('fastifyMetrics', registry, options, (one) => one.routeOptions.url);
  const meterline: FastifyPlugin = (app, _options, registered) => {
    (app as Hooks).addHook('onRequest', (request, reply, done) => {
      follow(recorder, request, request.raw, reply.raw);
      done();
    });
    (app as Hooks).addHook('onError', (request, reply, error, done) => {
      noteError(recorder, request.raw, reply.raw, error);
      done();
    });
    registered();
  };
  // Without this mark, which is what fastify-plugin sets, the hooks would hold only inside the plugin.
  return Object.assign(meterline, { [Symbol.for('skip-override')]: true });
}
