/** Loads the libraries that we compare with, each only in the process that measures it. */

const PROM_CLIENTS = ['prom-client', '@prometheus-io/client', '@platformatic/prom-client'];

/** One contender for each library with prom-client's interface. */
export function promClients(measure) {
  return Object.fromEntries(PROM_CLIENTS.map((name) => [name, async () => measure(await import(name))]));
}

export async function openTelemetry(views = []) {
  const { MeterProvider, MetricReader } = await import('@opentelemetry/sdk-metrics');
  // Without a reader, the SDK records nothing.
  const reader = new (class extends MetricReader {
    async onForceFlush() {}
    async onShutdown() {}
  })();
  return { meter: new MeterProvider({ readers: [reader], views }).getMeter('bench'), reader };
}

export async function measuredCore() {
  return (await import('measured-core')).default;
}

export async function newRegistry(options) {
  const { MetricRegistry } = await import('meterline');
  return new MetricRegistry(options);
}
