export { type PrometheusHandler, type PrometheusHandlerOptions, prometheusHandler } from '../scrape/handler.js';
export { type RenderPrometheusOptions, renderPrometheus } from '../scrape/render.js';
