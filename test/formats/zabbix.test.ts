import fc from 'fast-check';
import { expect, it } from 'vitest';
import { parseZabbixReply, zabbixEncoder, zabbixFrame } from '../../src/formats/zabbix.js';
import { fieldView } from '../../src/snapshot/fields.js';
import { anyRegistry, encodeAll } from '../support/push.js';
import { testRegistry } from '../support/registry.js';

function format(registry) {
  const snapshot = registry.snapshot();
  return encodeAll(snapshot, (complain) => zabbixEncoder(fieldView('test'), 'web 1', snapshot.timestamp, complain));
}

/** The parameters of a key, by the grammar in Zabbix's manual. */
function parametersOf(key) {
  const [, list] = /^[\w.-]+(?:\[(.*)\])?$/s.exec(key);
  if (list === undefined) return [];
  const found = [...`${list},`.matchAll(/ *(?:"((?:\\"|[^"\\]|\\(?!"))*)" *|((?![ "[])[^,\]]*)),/gy)];
  expect(found.map(([text]) => text).join('')).toBe(`${list},`);
  return found.map(([, quoted, bare]) => quoted?.replaceAll('\\"', '"') ?? bare);
}

it('writes a whole request, without default labels in the keys', () => {
  const { clock, registry } = testRegistry({ defaultLabels: { env: 'prod' } });
  registry
    .counter('rpc calls', { labelNames: ['to', 'ok'] })
    .labels({ ok: true, to: 'a,b' })
    .inc(2);
  registry.gauge('undefined', () => NaN);
  clock.advance(1250);
  expect(JSON.parse(format(registry).text)).toEqual({
    request: 'sender data',
    data: [{ host: 'web 1', key: 'rpc_calls.count["a,b",true]', value: '2', clock: 1767225601, ns: 250_000_000 }],
  });
});

it('leaves out, and counts, a key that is longer than Zabbix allows', () => {
  const { registry } = testRegistry();
  registry
    .gauge('g', { labelNames: ['id'] })
    .labels({ id: 'x'.repeat(2048) })
    .set(1);
  expect(format(registry)).toMatchObject({
    text: '',
    complaints: [[expect.stringContaining('over 2048 characters'), 1]],
  });
});

it('gives any series a valid key of its own, from which its labels come back', () => {
  const property = fc.property(anyRegistry, ({ registry, expected }) => {
    const { data } = JSON.parse(format(registry).text);
    expect(new Set(data.map(({ key }) => key)).size).toBe(expected.length);
    for (const { name, labels, value } of expected) {
      const { labelNames } = registry.snapshot().metrics.find((metric) => metric.name === name);
      const parameters = parametersOf(data.find((item) => item.value === `${value}`).key);
      const kept = labelNames.map((label) => (/\p{Cc}|\\$/u.test(labels[label]) ? expect.any(String) : labels[label]));
      expect(parameters).toEqual(kept);
    }
  });
  fc.assert(property, { numRuns: 300 });
});

it('frames a body with its length in bytes', () => {
  expect(zabbixFrame(Buffer.from('é')).toString('hex')).toBe('5a425844' + '01' + '02000000' + '00000000' + 'c3a9');
});

it('reads the failures from a reply that says success, and takes no part of a reply for one', () => {
  const info = 'processed: 1; failed: 2; total: 3; seconds spent: 0.000055';
  const frame = zabbixFrame(Buffer.from(JSON.stringify({ response: 'success', info })));
  expect(parseZabbixReply(frame)).toEqual({ success: true, failed: 2, info });
  for (let length = 0; length < frame.length; length++)
    expect(parseZabbixReply(frame.subarray(0, length))).toBeUndefined();
});

it('makes a whole count, or nothing, of any reply', () => {
  const reply = fc.record({ response: fc.jsonValue(), info: fc.jsonValue() }).map((value) => JSON.stringify(value));
  const framed = fc.oneof(fc.json(), fc.string(), reply).map((text) => zabbixFrame(Buffer.from(text)));
  const anyBytes = fc.oneof(
    fc.uint8Array().map((bytes) => Buffer.from(bytes)),
    framed,
  );
  fc.assert(fc.property(anyBytes, (bytes) => Number.isInteger(parseZabbixReply(bytes)?.failed ?? 0)));
});
