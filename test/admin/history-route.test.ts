import { expect, it } from 'vitest';
import { requestTimer, tickingAdmin } from '../support/admin.js';

const REQUESTS = '/history/http.server.request.duration';

it('gives responses by status per minute as a table, with zeros filled in', async () => {
  const { registry, get, tick } = await tickingAdmin();
  const record = requestTimer(registry);
  record('/a', 200, 5, 2);
  await tick(11);
  record('/b', 200);
  await tick(13);
  record('/a', 404, 5, 12);
  await tick();
  expect((await get(`${REQUESTS}?by=status&step=1m&format=table`)).body).toEqual([
    ['Time', '200', '404'],
    ['2026-01-01T00:00:00.000Z', 3, 0],
    ['2026-01-01T00:01:00.000Z', 0, 0],
    ['2026-01-01T00:02:00.000Z', 0, 12],
  ]);
});

it('gives a table without columns before the first response', async () => {
  const { registry, get, tick } = await tickingAdmin();
  requestTimer(registry);
  await tick();
  expect((await get(`${REQUESTS}?by=status&format=table`)).body).toEqual([['Time'], ['2026-01-01T00:00:05.000Z']]);
});

it('gives a line for each field, after a time in any offset', async () => {
  const { registry, get, tick } = await tickingAdmin();
  for (const milliseconds of [10, 20]) {
    requestTimer(registry)('/a', 200, milliseconds, 10);
    await tick();
  }
  await tick();
  expect((await get(`${REQUESTS}?field=rate,p99&after=2026-01-01T01:00:05+01:00`)).body).toEqual({
    name: 'http.server.request.duration',
    unit: 'milliseconds',
    times: ['2026-01-01T00:00:10.000Z', '2026-01-01T00:00:15.000Z'],
    lines: [
      { name: 'rate', values: [2, 0] },
      { name: 'p99', values: [20, null] },
    ],
  });
});

it('keeps to its window and its number of series, and says which metric had no room', async () => {
  const { registry, get, tick } = await tickingAdmin({ history: { window: '15s', maxSeries: 1 } });
  registry.gauge('b').set(1);
  for (let i = 1; i <= 5; i++) {
    registry.gauge('a').set(i);
    await tick();
  }
  expect((await get('/history')).body).toEqual({
    interval: 5000,
    window: 15_000,
    metrics: [{ name: 'a', type: 'gauge', unit: null, fields: ['value'], labels: [] }],
  });
  expect((await get('/history/a')).body.lines).toEqual([{ name: 'value', values: [3, 4, 5] }]);
  expect(await get('/history/b')).toMatchObject({ status: 404, body: { error: expect.stringContaining('maxSeries') } });
});

it('loses no counts over a collection that fails', async () => {
  let broken = false;
  const collect = () => (broken ? Promise.reject(new Error('gone')) : registry.collect());
  let registry = { collect: async () => ({ timestamp: Date.UTC(2026, 0, 1), metrics: [] }) };
  const admin = await tickingAdmin({ source: { collect } });
  registry = admin.registry;
  for (broken of [false, true, false]) {
    admin.registry.meter('events').mark(5);
    await admin.tick();
  }
  const { lines } = (await admin.get('/history/events?field=count&field=rate')).body;
  expect(lines.map(({ values }) => values)).toEqual([
    [5, 10],
    [1, 1],
  ]);
  expect(admin.errors.map(({ message }) => message)).toEqual(['The history could not collect the metrics: gone']);
});

it.each([
  ['field=value', 'field must be one of count, rate'],
  ['by=colour', 'method, route, status'],
  ['by=status&field=p50,p99', 'a single one'],
  ['step=1s', '5000 ms'],
  ['step=soon', 'a duration'],
  ['after=2026-01-01T00:00:00', 'with its offset'],
  ['format=csv', 'lines, table'],
  ['tag=a:b', 'one of field'],
])('refuses %s, and says why', async (query, cause) => {
  const { registry, get, tick } = await tickingAdmin();
  requestTimer(registry)('/a', 200);
  await tick();
  expect(await get(`${REQUESTS}?${query}`)).toMatchObject({
    status: 400,
    body: { error: expect.stringContaining(cause) },
  });
});
