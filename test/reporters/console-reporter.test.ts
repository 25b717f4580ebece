import { readFileSync } from 'node:fs';
import { PassThrough } from 'node:stream';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { ConsoleReporter } from '../../src/reporters/console-reporter.js';
import { anyName, anyText, reportedText } from '../support/output.js';
import { dropwizardScenario, testRegistry } from '../support/registry.js';

const print = (registry, options = {}) => reportedText(ConsoleReporter, registry, { timeZone: 'UTC', ...options });

it("prints Dropwizard's report, but for the ISO date and quantiles by rank", async () => {
  const expected = readFileSync(new URL('../fixtures/dropwizard/console.txt', import.meta.url), 'utf8');
  expect(await print(dropwizardScenario().registry)).toBe(expected);
});

it.each([
  ['Asia/Kolkata', '2026-01-01T05:30:00+05:30'],
  ['america/new_york', '2025-12-31T19:00:00-05:00'],
])('dates a report in %s', async (timeZone, date) => {
  expect((await print(testRegistry().registry, { timeZone })).split(' ')[0]).toBe(date);
});

it('refuses an unknown time zone at once', () => {
  expect(() => new ConsoleReporter(testRegistry().registry, { timeZone: 'Mars' })).toThrow(
    'timeZone must be a time zone',
  );
});

it('prints a compact table', async () => {
  const text = await print(dropwizardScenario().registry, { compact: true, include: ['db.*', 'queue.*'] });
  expect(text.trimEnd().split('\n').slice(2)).toEqual([
    '-- Gauges ----------------------------------------------------------------------',
    'name         value',
    'queue.depth      7',
    '',
    '-- Timers (milliseconds, calls/second) -----------------------------------------',
    'name      count     max   mean    p50    p95    p99  mean_rate  m1_rate',
    'db.query    100  100.00  50.50  50.00  95.00  99.00       9.09     9.00',
  ]);
});

it('keeps the digits of small values, shows absent ones as a dash, and says why a gauge failed', async () => {
  const { registry } = testRegistry();
  registry.timer('fast').update(0.00123);
  registry.histogram('unused');
  registry.gauge('broken', () => Promise.reject(new Error('no\nconnection')));
  const text = await print(registry);
  for (const line of ['max = 0.00123 milliseconds', 'median = -', 'error = no\\u000aconnection']) {
    expect(text).toContain(`${line}\n`);
  }
});

it('gives any name and label one line, free of control characters, from which the value can be read', async () => {
  await fc.assert(
    fc.asyncProperty(anyName, anyText, async (name, value) => {
      const { registry } = testRegistry();
      registry.counter(name, { labelNames: ['key'] }).labels({ key: value });
      const [, , , title, ...rest] = (await print(registry)).trimEnd().split('\n');
      const [, head, quoted] = /^("(?:[^"\\]|\\.)*"|[^"{]+)\{key=(".*")\}$/su.exec(title);
      expect([head.startsWith('"') ? JSON.parse(head) : head, JSON.parse(quoted)]).toEqual([name, value]);
      expect(title).not.toMatch(/[\p{Cc}\u2028\u202e]/u);
      expect(rest).toEqual(['             count = 0']);
    }),
    { numRuns: 300 },
  );
});

it('stops writing to a stream that holds over 16 MB unread', async () => {
  const output = new PassThrough();
  output.cork();
  output.write(Buffer.alloc(17 * 2 ** 20));
  await expect(print(testRegistry().registry, { output })).rejects.toThrow('over 16 MB that nobody has read');
});

it('does not wait for a stream whose write was replaced by one that never calls back', async () => {
  const written = [];
  const output = Object.assign(new PassThrough(), { write: (text) => written.push(text) > 0 });
  const reporter = new ConsoleReporter(testRegistry().registry, { output, timeout: '2s' });
  await reporter.report();
  expect([written.length, reporter.stats.delivered]).toEqual([1, 1]);
});
