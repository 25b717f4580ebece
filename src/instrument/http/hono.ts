import type { MetricRegistry } from '../../metrics/registry.js';
import { CLIENT_GONE, Exchange } from './exchange.js';
import { follow, type NodeRequest } from './node-exchange.js';
import type { HttpMetricsOptions } from './options.js';
import { HttpRecorder } from './recorder.js';

interface HonoRoute {
  readonly method: string;
  readonly path: string;
  readonly handler: { readonly length: number };
}

export interface HonoContext {
  readonly env: unknown;
  readonly error: unknown;
  readonly finalized: boolean;
  readonly req: {
    readonly method: string;
    readonly url: string;
    readonly raw: { readonly signal?: { readonly aborted: boolean } };
    readonly routeIndex: number;
    readonly matchedRoutes: readonly HonoRoute[];
    header(name: string): string | undefined;
  };
  readonly res: { readonly status: number; readonly headers: { get(name: string): string | null } };
}

export type HonoMiddleware = (context: HonoContext, next: () => Promise<void>) => Promise<void>;

/** Hono keeps middleware and handlers in one list. As in its own tools, middleware is what takes `next`. */
function isHandler({ method, handler }: HonoRoute): boolean {
  const inner = (handler as { __COMPOSED_HANDLER?: HonoRoute['handler'] }).__COMPOSED_HANDLER;
  return method !== 'ALL' || (inner ? isHandler({ method, handler: inner, path: '' }) : handler.length < 2);
}

function routeOf(context: HonoContext): string | undefined {
  const { matchedRoutes, routeIndex } = context.req;
  // A guard that refuses a request does so on behalf of the handler behind it.
  const handler = matchedRoutes.find((route, i) => i >= routeIndex && isHandler(route));
  if (handler) return handler.path;
  const path = matchedRoutes[routeIndex]?.path;
  return path === '/*' || (context.finalized && context.res.status === 404) ? undefined : path;
}

const EXCHANGES = Symbol.for('meterline.http.exchanges');

function exchangesOf(context: HonoContext & { [EXCHANGES]?: Exchange[] }): Exchange[] {
  context[EXCHANGES] ??= [];
  return context[EXCHANGES];
}

/** Where there is no socket to watch, a request ends when its response is handed to the runtime. */
function begin(recorder: HttpRecorder, context: HonoContext): Exchange {
  const { method, url } = context.req;
  const exchange = new Exchange(recorder, context, method, url, context.req.header('content-length'));
  exchangesOf(context).push(exchange);
  return exchange;
}

function end(exchange: Exchange, context: HonoContext): void {
  if (context.req.raw.signal?.aborted) exchange.end(CLIENT_GONE);
  else if (context.finalized) exchange.end(context.res.status, context.res.headers.get('content-length'));
  else exchange.end(500);
}

/** Middleware for Hono, on any runtime. Put it first: `app.use(honoMetrics(registry))`. */
export function honoMetrics<Context extends HonoContext = HonoContext>(
  registry: MetricRegistry,
  options: HttpMetricsOptions<Context> = {},
): HonoMiddleware {
  const recorder = new HttpRecorder<Context>('honoMetrics', registry, options, routeOf);
  const guarded = <T>(step: () => T): T | undefined => {
    try {
      return step();
    } catch (error) {
      return void recorder.report(error);
    }
  };
  return async function meterline(context, next) {
    // @hono/node-server passes node:http's own request and response.
    const { incoming, outgoing } = Object(context.env) as { incoming?: NodeRequest; outgoing?: object };
    const followed =
      incoming?.headers && outgoing
        ? follow(recorder, context, incoming, outgoing)
        : exchangesOf(context)
            .find((one) => one.isFor(recorder))
            ?.handTo(recorder, context);
    const exchange = followed ?? guarded(() => begin(recorder, context));
    try {
      await next();
      if (context.error) exchange?.fail(context.error);
    } catch (error) {
      exchange?.fail(error);
      throw error;
    } finally {
      if (exchange && !followed) guarded(() => end(exchange, context));
    }
  };
}
