// Writes three intervals to latency.hlog, then adds them up with hdr-histogram-js's own reader.
import { randomBytes } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import hdr from 'hdr-histogram-js';
import { MetricRegistry } from 'meterline';
import { HdrLogReporter } from 'meterline/reporters';

const registry = new MetricRegistry();
const reporter = new HdrLogReporter(registry, { path: 'latency.hlog' });
const compress = registry.timer('compress').wrap(gzipSync);

for (const size of [1000, 10_000, 100_000]) {
  for (let i = 0; i < 100; i++) compress(randomBytes(size));
  await reporter.report();
}

const reader = new hdr.HistogramLogReader(readFileSync('latency.hlog', 'utf8'));
const total = hdr.build();
const print = (title, histogram) => {
  const [p50, p99] = [50, 99].map((percent) => (histogram.getValueAtPercentile(percent) / 1e6).toFixed(3));
  console.log(`${title.padEnd(34)} ${histogram.totalCount} calls, p50 ${p50} ms, p99 ${p99} ms`);
};
for (let interval = reader.nextIntervalHistogram(); interval; interval = reader.nextIntervalHistogram()) {
  print(`${new Date(interval.startTimeStampMsec).toISOString()} ${interval.tag}`, interval);
  total.add(interval);
}
print('the whole log', total);
