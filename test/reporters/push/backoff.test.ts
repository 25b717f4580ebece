import { afterEach, beforeEach, expect, it, vi } from 'vitest';
import { Backoff } from '../../../src/reporters/push/backoff.js';
import { parseRetryAfter } from '../../../src/reporters/push/http.js';
import { SendError } from '../../../src/reporters/push/transport.js';

beforeEach(() => {
  vi.useFakeTimers();
  vi.spyOn(Math, 'random').mockReturnValue(0);
});
afterEach(() => {
  vi.useRealTimers();
  vi.restoreAllMocks();
});

function setup(attempts) {
  const backoff = new Backoff(attempts);
  const times: number[] = [];
  const start = (error, { signal = new AbortController().signal, deadline = Infinity } = {}) => {
    const send = async () => {
      times.push(performance.now());
      if (error) throw error;
    };
    return backoff.run(send, signal, deadline).catch((thrown) => thrown);
  };
  const run = async (...args) => (await Promise.all([start(...args), vi.runAllTimersAsync()]))[0];
  return { backoff, times, start, run, gaps: () => times.slice(1).map((time, i) => time - times[i]) };
}

const down = new SendError('down', 'unsent');

it('doubles the wait up to five seconds, within a report and across reports', async () => {
  const { run, gaps } = setup(3);
  for (let report = 0; report < 8; report++)
    expect(await run(down)).toMatchObject({ message: 'down', outcome: 'unsent' });
  expect(gaps()).toEqual([50, 100, 200, 400, 800, 1600, 3200, 5000, 5000]);
});

it('takes up to a third off each wait, at random', async () => {
  vi.spyOn(Math, 'random').mockReturnValue(0.75);
  const { run, gaps } = setup(4);
  await run(down);
  expect(gaps()).toEqual([38, 75, 150]);
});

it('begins again after a success', async () => {
  const { run, gaps } = setup(2);
  for (const error of [down, undefined, down]) await run(error);
  expect(gaps()).toEqual([50, 100, 0, 50]);
});

it('gives up at once when the wait would pass the deadline', async () => {
  const { run, times } = setup(9);
  await run(down, { deadline: 200 });
  expect([times, performance.now()]).toEqual([[0, 50, 150], 150]);
});

it('ends a wait when the report is aborted', async () => {
  const { start, times } = setup(9);
  const report = new AbortController();
  const result = start(down, { signal: report.signal });
  await vi.advanceTimersByTimeAsync(10);
  report.abort();
  expect(await result).toBeInstanceOf(SendError);
  expect([times, vi.getTimerCount()]).toEqual([[0], 0]);
});

it('lets a last report go at once', async () => {
  const { backoff, run, start, gaps } = setup(8);
  await run(down);
  const waiting = start(undefined);
  backoff.reset();
  await waiting;
  expect(gaps().at(-1)).toBe(0);
});

it('honours Retry-After even then, for five minutes at most', async () => {
  const { backoff, run, gaps } = setup(1);
  await run(new SendError('busy', 'unsent', 1e9));
  backoff.reset();
  await run(undefined);
  expect(gaps()).toEqual([300_000]);
});

it.each([
  ['2', 2000],
  [' 0.5 ', 500],
  ['Thu, 01 Jan 2026 00:00:30 GMT', 30_000],
  ['Wed, 31 Dec 2025 00:00:00 GMT', 0],
  ['-1', 0],
  ['soon', 0],
  [null, 0],
])('reads Retry-After: %s as %d ms', (header, ms) => {
  expect(parseRetryAfter(header, Date.UTC(2026, 0, 1))).toBe(ms);
});
