import { Console } from 'node:console';
import { Writable } from 'node:stream';
import bunyan from 'bunyan';
import fc from 'fast-check';
import pino from 'pino';
import { describe, expect, it } from 'vitest';
import winston from 'winston';
import { LogReporter } from '../../src/reporters/log-reporter.js';
import { anyName, anyText } from '../support/output.js';
import { dropwizardScenario, testRegistry } from '../support/registry.js';

const winstonTo = (stream) =>
  winston.createLogger({
    format: winston.format.combine(winston.format.splat(), winston.format.json()),
    transports: new winston.transports.Stream({ stream }),
  });

/** How to make each logger, and what it calls the level `warn`. */
const LOGGERS = {
  pino: [(stream) => pino(stream), 40],
  'a child of pino': [(stream) => pino(stream).child({ part: 'metrics' }), 40],
  bunyan: [(stream) => bunyan.createLogger({ name: 'app', stream }), 40],
  winston: [winstonTo, 'warn'],
  'a child of winston': [(stream) => winstonTo(stream).child({ part: 'metrics' }), 'warn'],
};

async function logged(makeLogger, registry, options = {}) {
  const lines = [];
  const stream = new Writable({
    write(chunk, _, done) {
      lines.push(String(chunk).trimEnd());
      done();
    },
  });
  await new LogReporter(registry, { logger: makeLogger(stream), ...options }).report();
  await new Promise(setImmediate);
  return lines;
}

describe.each(Object.entries(LOGGERS))('%s', (_, [makeLogger, warn]) => {
  it('gets a message and fields for each series, at the chosen level', async () => {
    const records = (await logged(makeLogger, dropwizardScenario().registry, { level: 'warn' })).map((line) =>
      JSON.parse(line),
    );
    expect(records.map(({ level }) => level)).toEqual(Array(5).fill(warn));
    expect(records[1].msg ?? records[1].message).toBe('type=COUNTER, name=jobs.active, count=3');
    expect(records[4].metric).toMatchObject({ type: 'timer', name: 'db.query', count: 100, p99: 99, m1_rate: 9 });
  });

  it('gets any name and label whole, and a message of one line', async () => {
    await fc.assert(
      fc.asyncProperty(anyName, anyText, async (name, value) => {
        const { registry } = testRegistry();
        registry.counter(name, { labelNames: ['key'] }).labels({ key: value });
        const [{ metric, msg, message = msg }] = (await logged(makeLogger, registry)).map((line) => JSON.parse(line));
        expect(metric).toEqual({ type: 'counter', name, labels: { key: value }, count: 0 });
        expect(JSON.parse(/\{key=("(?:[^"\\]|\\.)*")\}, count=0$/.exec(message)[1])).toBe(value);
        expect(message).not.toMatch(/\p{Cc}/u);
      }),
      { numRuns: 50 },
    );
  });
});

it("gives a console one line a series: Dropwizard's, then the fields as JSON", async () => {
  const lines = await logged((stream) => new Console(stream), dropwizardScenario().registry, {
    fields: ['count', 'm1Rate'],
  });
  expect(lines.map((line) => line.split(' {')[0])).toEqual([
    'type=GAUGE, name=queue.depth, value=7',
    'type=COUNTER, name=jobs.active, count=3',
    'type=HISTOGRAM, name=payload.size, count=100',
    'type=METER, name=requests, count=200, m1_rate=18, rate_unit=events/second',
    'type=TIMER, name=db.query, count=100, m1_rate=9, rate_unit=events/second, duration_unit=milliseconds',
  ]);
  expect(JSON.parse(lines[0].slice(lines[0].indexOf('{'))).metric.value).toBe(7);
});

it('refuses a level that the logger does not have', () => {
  expect(() => new LogReporter(testRegistry().registry, { level: 'loud' })).toThrow("one of the logger's levels");
});

it('passes on the rejection of an async logger, and counts the record as dropped', async () => {
  const { registry } = testRegistry();
  registry.counter('c');
  const errors = [];
  const logger = { info: () => Promise.reject(new Error('down')) };
  const reporter = new LogReporter(registry, { logger, onError: (error) => errors.push(error.message) });
  await reporter.report();
  expect([errors, reporter.stats.dropped]).toEqual([['LogReporter: down'], 1]);
});
