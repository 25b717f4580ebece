import { setTimeout as sleep } from 'node:timers/promises';
import { nanosecondsPerStep } from '../measure.js';
import { newRegistry } from '../peers.js';

function time(step, steps = 200_000) {
  return nanosecondsPerStep((count) => {
    for (let i = 0; i < count; i++) step(i);
  }, steps);
}

const double = (i) => 2 * i;

const timedCall = {
  meterline: async () => time((await import('meterline')).timed(double, { registry: await newRegistry() })),
  '(@instrumented)': async () =>
    time((await import('meterline')).instrumented(double, { registry: await newRegistry() })),
  'prom-client': async () => {
    const histogram = new (await import('prom-client')).Histogram({ name: 'work', help: 'work' });
    return time((i) => {
      const end = histogram.startTimer();
      try {
        return double(i);
      } finally {
        end();
      }
    });
  },
};

const logWith = (setUp) => async () => {
  const logger = (await import('pino')).default({}, { write() {} });
  await setUp(logger);
  return time(() => logger.info('ready'));
};

const logRecord = {
  meterline: logWith(async (logger) =>
    (await import('meterline/logging')).instrumentLogger(logger, await newRegistry()),
  ),
  '(pino alone)': logWith(() => {}),
};

/** Each starts its runtime metrics, and gives a function that renders them. */
const RUNTIMES = {
  meterline: async () => {
    const registry = await newRegistry();
    const { renderPrometheus } = await import('meterline/prometheus');
    (await import('meterline/runtime')).instrumentRuntime(registry);
    return () => renderPrometheus(registry);
  },
  'prom-client': async () => {
    const { collectDefaultMetrics, register } = await import('prom-client');
    collectDefaultMetrics();
    return () => register.metrics();
  },
};

const forEachRuntime = (measure) =>
  Object.fromEntries(Object.entries(RUNTIMES).map(([name, start]) => [name, async () => measure(await start())]));

async function scrape(render) {
  const loop = async (count) => {
    for (let i = 0; i < count; i++) await render();
  };
  return (await nanosecondsPerStep(loop, 50)) / 1e6;
}

async function idle() {
  await sleep(1000);
  const before = process.cpuUsage();
  await sleep(3000);
  const { user, system } = process.cpuUsage(before);
  return (user + system) / 3000;
}

export default {
  title: 'Decorators, logs and runtime',
  method:
    'A call is of a trivial function, and a log record goes to a destination that drops it. ' +
    'The runtime rows have the default metrics of each library; the last is the CPU time that an idle process uses in a second.',
  rows: [
    { name: 'call under @timed', unit: 'ns', contenders: timedCall },
    { name: 'counted pino record', unit: 'ns', contenders: logRecord },
    { name: 'scrape of the runtime metrics', unit: 'ms', contenders: forEachRuntime(scrape) },
    { name: 'runtime metrics while idle', unit: 'ms', rounds: 3, contenders: forEachRuntime(idle) },
  ],
};
