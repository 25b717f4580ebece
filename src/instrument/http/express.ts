import type { MetricRegistry } from '../../metrics/registry.js';
import { findExchange } from './exchange.js';
import { fullTemplate, type Position } from './express-route.js';
import { follow, type NodeRequest } from './node-exchange.js';
import type { HttpMetricsOptions } from './options.js';
import { HttpRecorder } from './recorder.js';

type Next = (error?: unknown) => void;

export interface ExpressMiddleware {
  (request: NodeRequest, response: object, next: Next): void;
  /** Counts errors by class and passes them on. Express shows them only to middleware that comes after the routes. */
  readonly errors: (error: unknown, request: NodeRequest, response: object, next: Next) => void;
}

const POSITION = Symbol.for('meterline.http.expressPosition');

type Watched = Position & { [POSITION]?: Position };

/** When an error leaves a router, Express keeps `route` but resets `baseUrl`. So that is noted as `route` is set. */
const ROUTE_PROPERTY: PropertyDescriptor & ThisType<Watched> = {
  configurable: true,
  enumerable: true,
  get() {
    return this[POSITION]?.route;
  },
  set(route: Position['route']) {
    this[POSITION] = { app: this.app, baseUrl: this.baseUrl, route };
  },
};

function watchRoute(request: Watched): void {
  if (request[POSITION]) return;
  const { route } = request;
  // Another tool's accessor stays in place.
  if ('route' in request && Object.getOwnPropertyDescriptor(request, 'route')?.set) return;
  if (Reflect.defineProperty(request, 'route', ROUTE_PROPERTY) && route) ROUTE_PROPERTY.set?.call(request, route);
}

function routeOf(request: object): string | undefined {
  const position = (request as Watched)[POSITION];
  return fullTemplate(position?.route ? position : request);
}

/** Middleware for Express 4 and 5. Put it first: `app.use(expressMetrics(registry))`. */
export function expressMetrics<Request extends NodeRequest = NodeRequest>(
  registry: MetricRegistry,
  options: HttpMetricsOptions<Request> = {},
): ExpressMiddleware {
  const recorder = new HttpRecorder<Request>('expressMetrics', registry, options, routeOf);
  function meterline(request: NodeRequest, response: object, next: Next): void {
    if (follow(recorder, request, request, response)) watchRoute(request as Watched);
    next();
  }
  function errors(error: unknown, request: NodeRequest, _response: object, next: Next): void {
    findExchange(request, recorder)?.fail(error);
    next(error);
  }
  return Object.assign(meterline, { errors });
}
