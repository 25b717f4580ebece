import { once } from 'node:events';
import { monitorEventLoopDelay } from 'node:perf_hooks';
import { setTimeout as sleep } from 'node:timers/promises';
import { Worker } from 'node:worker_threads';
import { latencies } from '../measure.js';
import { newRegistry } from '../peers.js';

const SERIES = 20_000;
const VALUES = latencies(100_003);

/** Receivers that throw away what they get, in a thread of their own so that their work is not counted. */
const RECEIVERS = `
  const { once } = require('node:events');
  const reply = Buffer.from('ZBXD\\x01\\x16\\0\\0\\0\\0\\0\\0\\0{"response":"success"}', 'latin1');
  const listen = (server) => server.listen(0, '127.0.0.1');
  const tcp = (answer) => require('node:net').createServer({ allowHalfOpen: true }, (socket) => {
    socket.resume().on('end', () => socket.end(answer));
  });
  const servers = {
    graphite: listen(tcp('')),
    zabbix: listen(tcp(reply)),
    statsd: require('node:dgram').createSocket('udp4').bind(0, '127.0.0.1'),
    http: listen(require('node:http').createServer((request, response) => request.resume().on('end', () => response.end()))),
  };
  Promise.all(Object.values(servers).map((server) => once(server, 'listening'))).then(() => {
    const ports = Object.entries(servers).map(([name, server]) => [name, server.address().port]);
    require('node:worker_threads').parentPort.postMessage(Object.fromEntries(ports));
  });`;

const socket = (port) => ({ host: '127.0.0.1', port });
const http = (ports) => ({ url: `http://127.0.0.1:${ports.http}` });
const CASES = {
  Graphite: ['GraphiteReporter', (ports) => socket(ports.graphite)],
  StatsD: ['StatsdReporter', (ports) => socket(ports.statsd)],
  Zabbix: ['ZabbixReporter', (ports) => ({ ...socket(ports.zabbix), hostName: 'app' })],
  OTLP: ['OtlpReporter', http],
  'OTLP deltas': ['OtlpReporter', (ports) => ({ ...http(ports), deltas: true })],
  Pushgateway: ['PushgatewayReporter', (ports) => ({ ...http(ports), job: 'bench' })],
};

/** The medians of five reports. */
async function measure(className, optionsFor) {
  const [ports] = await once(new Worker(RECEIVERS, { eval: true, execArgv: [] }), 'message');
  const registry = await newRegistry({ maxSeries: SERIES });
  const timer = registry.timer('work', { labelNames: ['id'] });
  let next = 0;
  const record = (count) => {
    for (let i = 0; i < count; i++) timer.labels({ id: i % SERIES }).update(VALUES[next++ % VALUES.length]);
  };
  record(20 * SERIES);
  const reporter = new (await import('meterline/reporters'))[className](registry, {
    ...optionsFor(ports),
    timeout: '1m',
  });
  const [stalls, times] = [[], []];
  for (let run = 0; run < 5; run++) {
    record(SERIES);
    const delay = monitorEventLoopDelay({ resolution: 1 });
    delay.enable();
    await sleep(5);
    const start = performance.now();
    await reporter.report();
    times.push(performance.now() - start);
    await sleep(5);
    delay.disable();
    stalls.push(delay.max / 1e6);
  }
  if (reporter.stats.delivered !== 5) throw new Error(`${className} did not deliver every report.`);
  const median = (figures) => figures.sort((a, b) => a - b)[2];
  return { stall: median(stalls), time: median(times) };
}

const rows = (title, figure, target) =>
  Object.entries(CASES).map(([name, how]) => ({
    name: `${title}, ${name}`,
    unit: 'ms',
    rounds: 1,
    target,
    contenders: { meterline: async () => (await measure(...how))[figure] },
  }));

export default {
  title: 'Pushing 20,000 series',
  method:
    'Labelled timers with 20 values each, and one more before every report, sent to receivers on loopback that discard them. ' +
    'Each figure is the median of five reports. StatsD pauses between packets on purpose.',
  rows: [...rows('longest stall', 'stall', { atMost: 20 }), ...rows('one report', 'time')],
};
