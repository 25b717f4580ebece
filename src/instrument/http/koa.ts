import type { MetricRegistry } from '../../metrics/registry.js';
import { follow, type NodeRequest } from './node-exchange.js';
import type { HttpMetricsOptions } from './options.js';
import { HttpRecorder } from './recorder.js';

export interface KoaContext extends NodeRequest {
  readonly req: NodeRequest;
  readonly res: object;
}

export type KoaMiddleware = (context: KoaContext, next: () => Promise<unknown>) => Promise<void>;

/** What @koa/router and koa-router leave on a context. */
interface Routed extends KoaContext {
  readonly _matchedRoute?: string | RegExp;
  readonly matched?: readonly { readonly path: string | RegExp; readonly methods?: readonly string[] }[];
}

function routeOf({ _matchedRoute: latest, matched, method = '' }: Routed): string | undefined {
  if (latest === undefined) return undefined;
  // Middleware of a router, such as a guard that refuses the request, leaves its own pattern in place of the route's.
  const routes = Array.isArray(matched) ? matched.filter((layer) => layer.methods?.includes(method)) : [];
  return String(routes.some(({ path }) => path === latest) ? latest : (routes[0]?.path ?? latest));
}

/** Middleware for Koa, with @koa/router or without a router. Put it first: `app.use(koaMetrics(registry))`. */
export function koaMetrics<Context extends KoaContext = KoaContext>(
  registry: MetricRegistry,
  options: HttpMetricsOptions<Context> = {},
): KoaMiddleware {
  const recorder = new HttpRecorder<Context>('koaMetrics', registry, options, routeOf);
  return async function meterline(context, next) {
    const exchange = follow(recorder, context, context.req, context.res);
    try {
      await next();
    } catch (error) {
      exchange?.fail(error);
      throw error;
    }
  };
}
