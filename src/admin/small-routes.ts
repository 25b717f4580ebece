/** The endpoints that need no more than a few lines. */
import type { HealthRegistry } from '../health/health-registry.js';
import { httpStatusOf } from '../health/status.js';
import type { Scraper } from '../scrape/scraper.js';
import type { AuditLog } from './audit-log.js';
import type { AdminEndpoint } from './options.js';
import { json, text } from './reply.js';
import { notFound, parameters, type Route, timeParameter } from './request.js';

const LINKS: Record<AdminEndpoint, Record<string, string>> = {
  index: { self: '/' },
  health: { health: '/health', 'health-liveness': '/health/liveness', 'health-readiness': '/health/readiness' },
  ping: { ping: '/ping' },
  metrics: { metrics: '/metrics', 'metrics-name': '/metrics/{name}' },
  prometheus: { prometheus: '/prometheus' },
  history: { history: '/history', 'history-name': '/history/{name}' },
  auditevents: { auditevents: '/auditevents' },
  dashboard: { dashboard: '/dashboard' },
};

/** Makes a route that has nothing below it. */
function leaf(route: Route): Route {
  return (call) => {
    if (call.rest) throw notFound();
    return route(call);
  };
}

/** Actuator's `_links`. They have no host, which behind a proxy would be the wrong one. */
export function indexRoute(base: string, enabled: ReadonlySet<AdminEndpoint>): Route {
  return leaf(({ request }) => {
    // Express keeps the path that a handler is mounted on apart from the URL.
    const root = ((request as { baseUrl?: string }).baseUrl ?? '') + base;
    const links = [...enabled]
      .flatMap((endpoint) => Object.entries(LINKS[endpoint]))
      .map(([name, path]) => [name, { href: root + path, templated: path.includes('{') }]);
    return json({ _links: Object.fromEntries(links) });
  });
}

export function pingRoute(): Route {
  return leaf(() => text('text/plain; charset=utf-8', 'pong\n'));
}

export function healthRoute(health: Pick<HealthRegistry, 'check'> | undefined): Route {
  return async ({ rest: group, trusted }) => {
    if (group !== '' && group !== 'liveness' && group !== 'readiness') throw notFound();
    const report = health ? await health.check(group || undefined) : ({ status: 'UP' } as const);
    return json(trusted ? report : { status: report.status }, httpStatusOf(report.status));
  };
}

export function prometheusRoute(scrape: Scraper): Route {
  return leaf(({ request: { headers } }) => scrape(headers.accept, headers['accept-encoding']));
}

export function auditRoute(audit: AuditLog): Route {
  return leaf(({ query }) => {
    const after = parameters(query, ['principal', 'type', 'after'], () => timeParameter(query, 'after'));
    const [principal, type] = [query.get('principal') ?? undefined, query.get('type') ?? undefined];
    return json({ events: audit.find({ principal, type, after }) });
  });
}
