import { Writable } from 'node:stream';
import pino from 'pino';
import { describe, expect, it } from 'vitest';
import winston from 'winston';
import { instrumentLogger } from '../../../src/entry/logging.js';
import { allSeries, oneSeries, testRegistry } from '../../support/registry.js';

function counts(registry) {
  const snapshot = registry.snapshot();
  const used = allSeries(snapshot, 'log.events').filter(({ count }) => count);
  const all = oneSeries(snapshot, 'log.events.all').count;
  return { ...Object.fromEntries(used.map(({ labels, count }) => [labels.level, count])), all };
}

function newPino(options = {}) {
  const lines: string[] = [];
  return { lines, logger: pino({ timestamp: false, ...options }, { write: (line) => void lines.push(line) }) };
}

function newWinston(options = {}, transportOptions = {}) {
  const lines: string[] = [];
  const stream = new Writable({
    write(line, _, done) {
      lines.push(String(line));
      done();
    },
  });
  const transports = [new winston.transports.Stream({ stream, ...transportOptions })];
  return { lines, logger: winston.createLogger({ transports, ...options }) };
}

describe.each([
  ['pino', newPino],
  ['winston', newWinston],
])('%s', (_, create) => {
  it('counts by level and in all, and follows a change of level', () => {
    const { registry } = testRegistry();
    const { logger } = create();
    instrumentLogger(logger, registry);
    expect(oneSeries(registry.snapshot(), 'log.events', { level: 'error' }).count).toBe(0);
    logger.info('one');
    logger.info('two %s', 'x');
    logger.error(new Error('three'));
    logger.debug('switched off');
    expect(counts(registry)).toEqual({ info: 2, error: 1, all: 3 });
    logger.level = 'debug';
    logger.debug('four');
    expect(counts(registry)).toEqual({ info: 2, error: 1, debug: 1, all: 4 });
  });

  it('counts children and their children, made before or after', () => {
    const { registry } = testRegistry();
    const { logger } = create();
    const early = logger.child({ part: 'early' });
    instrumentLogger(logger, registry);
    early.warn('a');
    logger.child({ a: 1 }).child({ b: 2 }).warn('b');
    expect(counts(registry)).toEqual({ warn: 2, all: 2 });
  });

  it('writes the same lines as without metrics', async () => {
    const [plain, watched] = [create(), create()];
    instrumentLogger(watched.logger, testRegistry().registry);
    for (const { logger } of [plain, watched]) {
      logger.info({ message: 'hello', id: 1 });
      logger.child({ part: 'db' }).warn('slow');
      logger.debug('off');
    }
    await new Promise(setImmediate);
    expect(watched.lines).toHaveLength(2);
    expect(watched.lines).toEqual(plain.lines);
  });

  it('counts once when set up twice, in each registry, until stopped', () => {
    const [a, b] = [testRegistry().registry, testRegistry().registry];
    const { logger } = create();
    const replaced = instrumentLogger(logger, a);
    const current = instrumentLogger(logger, a);
    instrumentLogger(logger, b);
    replaced.stop();
    logger.info('both');
    current.stop();
    logger.info('only b');
    expect([counts(a).all, counts(b).all]).toEqual([1, 2]);
  });

  it('counts nothing while silent', () => {
    const { registry } = testRegistry();
    const { logger } = create(create === newPino ? { level: 'silent' } : { silent: true });
    instrumentLogger(logger, registry);
    logger.error('unheard');
    expect(counts(registry)).toEqual({ all: 0 });
  });

  it('still logs when counting fails', async () => {
    const { registry, clock, errors } = testRegistry();
    const { logger, lines } = create();
    instrumentLogger(logger, registry);
    clock.now = () => {
      throw new Error('no clock');
    };
    logger.info('kept');
    await new Promise(setImmediate);
    expect(lines).toHaveLength(1);
    expect(errors[0].message).toBe('Recording "log.events" failed: no clock');
  });
});

describe('pino alone', () => {
  it("counts a child's own level and custom levels, and keeps the application's hook", () => {
    const { registry } = testRegistry();
    const logMethod = function (args, method) {
      if (args[0] !== 'dropped') method.apply(this, args);
    };
    const { logger } = newPino({ customLevels: { audit: 35 }, hooks: { logMethod } });
    instrumentLogger(logger, registry);
    logger.audit('a');
    logger.info('dropped');
    logger.child({}, { level: 'trace' }).trace('b');
    logger.child({}, { customLevels: { notice: 33 } }).notice('c');
    logger.fatal('d');
    expect(counts(registry)).toEqual({ audit: 1, trace: 1, notice: 1, fatal: 1, all: 4 });
  });

  it('counts a child apart in a scope, and once if its parent feeds the same meters', () => {
    const { registry } = testRegistry();
    const { logger } = newPino();
    const child = logger.child({ part: 'db' });
    instrumentLogger(child, registry.scope('db'));
    instrumentLogger(child, registry);
    instrumentLogger(logger, registry);
    logger.info('parent');
    child.info('child');
    expect(counts(registry)).toEqual({ info: 2, all: 2 });
    expect(registry.get('db.log.events.all').count).toBe(1);
  });
});

describe('winston alone', () => {
  it('counts the true level of coloured records, and custom levels', () => {
    const { registry } = testRegistry();
    const format = winston.format.combine(winston.format.colorize(), winston.format.simple());
    const { logger } = newWinston({ levels: winston.config.syslog.levels, format });
    instrumentLogger(logger, registry);
    logger.crit('a');
    logger.log('notice', 'b');
    logger.log({ level: 'crit', message: 'c' });
    expect(counts(registry)).toEqual({ crit: 2, notice: 1, all: 3 });
  });

  it('counts a record that only one transport takes, and one that two take once', () => {
    const { registry } = testRegistry();
    const { logger } = newWinston({ level: 'warn' }, { level: 'debug' });
    logger.add(new winston.transports.Stream({ stream: new Writable({ write: (_, __, done) => done() }) }));
    instrumentLogger(logger, registry);
    logger.silly('none');
    logger.debug('one');
    logger.error('two');
    expect(counts(registry)).toEqual({ debug: 1, error: 1, all: 2 });
  });

  it('refuses a child, and says what to give', () => {
    const child = newWinston().logger.child({});
    expect(() => instrumentLogger(child, testRegistry().registry)).toThrow(/Give it the parent/);
  });
});

it.each([[console], [winston], [undefined]])('refuses what is neither logger', (logger) => {
  expect(() => instrumentLogger(logger, testRegistry().registry)).toThrow(/pino\(\) or winston.createLogger\(\)/);
});
