import fc from 'fast-check';
import { expect, it } from 'vitest';
import { acceptsGzip, CONTENT_TYPES, negotiateFormat } from '../../../src/formats/prometheus/negotiate.js';

const PROTOBUF = 'application/vnd.google.protobuf;proto=io.prometheus.client.MetricFamily;encoding=delimited';
const PROMETHEUS_2 =
  'application/openmetrics-text;version=1.0.0,application/openmetrics-text;version=0.0.1;q=0.75,text/plain;version=0.0.4;q=0.5,*/*;q=0.1';

it.each([
  [PROMETHEUS_2, 'openmetrics'],
  [`${PROTOBUF},${PROMETHEUS_2}`, 'protobuf'],
  [
    'application/openmetrics-text;version=1.0.0;escaping=allow-utf-8;q=0.6,text/plain;version=1.0.0;q=0.4',
    'openmetrics',
  ],
  ['text/plain;version=0.0.4;q=1,*/*;q=0.1', 'text'],
  [' Application/OpenMetrics-Text ; Version="1.0.0" ', 'openmetrics'],
  ['application/openmetrics-text;q=0.2, text/plain;q=0.3', 'text'],
  ['application/openmetrics-text;version=2.0.0, text/plain;q=0.1', 'text'],
  ['application/vnd.google.protobuf;proto=io.prometheus.client.MetricFamily;encoding=text', undefined],
  ['text/plain;q=0', undefined],
  ['text/plain;q=high', undefined],
  ['application/json, text/plain, */*', undefined],
  ['application/json;q=0.1, text/plain', 'text'],
  ['text/html,application/xhtml+xml,application/xml;q=0.9,*/*;q=0.8', undefined],
  ['*/*', undefined],
  ['', undefined],
  [undefined, undefined],
])('takes Accept: %s for %s', (accept, format) => {
  expect(negotiateFormat(accept)).toBe(format);
});

it.each([
  ['gzip', true],
  ['br, GZip;q=0.5', true],
  ['*', true],
  ['*, gzip;q=0', false],
  ['identity', false],
  [undefined, false],
])('takes Accept-Encoding: %s for gzip: %s', (header, expected) => {
  expect(acceptsGzip(header)).toBe(expected);
});

it('picks the offer of the highest quality, in any order and among any other text', () => {
  const formats = fc.shuffledSubarray(Object.keys(CONTENT_TYPES), { minLength: 1 });
  const qualities = fc.uniqueArray(fc.integer({ min: 1, max: 1000 }), { minLength: 3, maxLength: 3 });
  fc.assert(
    fc.property(formats, qualities, fc.string({ unit: 'binary' }), (offered, q, noise) => {
      const header = offered.map((format, i) => `${CONTENT_TYPES[format]};q=${q[i] / 1000}`).join(`,${noise},`);
      expect(negotiateFormat(header)).toBe(offered[q.indexOf(Math.max(...q.slice(0, offered.length)))]);
    }),
  );
});

it('gives only a format that the header names, whatever the header', () => {
  const words = [
    ...',;="  ',
    'q=',
    '0',
    '.5',
    '-1',
    'Infinity',
    '__proto__',
    PROTOBUF,
    ...Object.values(CONTENT_TYPES),
  ];
  const header = fc.array(fc.oneof(fc.constantFrom(...words), fc.string({ unit: 'binary' })), { maxLength: 30 });
  fc.assert(
    fc.property(header, (parts) => {
      const format = negotiateFormat(parts.join(''));
      if (format) expect(parts.join('')).toContain(CONTENT_TYPES[format].split(';')[0]);
      expect(acceptsGzip(parts.join(''))).toBeTypeOf('boolean');
    }),
    { numRuns: 1000 },
  );
});

it('reads no more than the first 4,096 characters', () => {
  expect(negotiateFormat(`${','.repeat(4000)}text/plain`)).toBe('text');
  expect(negotiateFormat(`${','.repeat(1e6)}text/plain`)).toBeUndefined();
});
