import type { Collector, RuntimeSettings } from './collector.js';
import { recentShare } from './recent-share.js';

const COUNTERS: readonly [string, string, (usage: NodeJS.CpuUsage) => number][] = [
  ['process.cpu', 'CPU time used', ({ user, system }) => user + system],
  ['process.cpu.user', 'CPU time used in user mode', ({ user }) => user],
  ['process.cpu.system', 'CPU time used in the kernel', ({ system }) => system],
];

export function collectCpu(collector: Collector, { window }: RuntimeSettings): void {
  const usage = recentShare(collector, 'process.cpu.usage', window, () => {
    const { user, system } = process.cpuUsage();
    return [(user + system) / 1e6, process.uptime()];
  });
  const description = 'Recent CPU use, where 1 is one core kept busy';
  collector.gauge('process.cpu.usage', { description, unit: 'ratio' }, usage);

  const counters = COUNTERS.map(([name, description, microseconds]) => {
    const counter = collector.registry.counter(name, { description, unit: 'seconds', monotonic: true });
    return { counter: collector.own(name, counter), microseconds };
  });
  collector.beforeReading('process.cpu', () => {
    const now = process.cpuUsage();
    for (const { counter, microseconds } of counters) counter.inc(Math.max(0, microseconds(now) / 1e6 - counter.count));
  });
}
