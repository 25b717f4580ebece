export { type PrometheusHandler, prometheusHandler } from '../scrape/handler.js';
export type { PrometheusOptions } from '../scrape/options.js';
export { renderPrometheus } from '../scrape/render.js';
