/** Strict readers of Prometheus' formats, written from their specifications, that share no code with the product. */
import protobuf from 'protobufjs';

export interface Sample {
  name: string;
  labels: Record<string, string>;
  value: number;
  exemplar?: { labels: Record<string, string>; value: number; timestamp: number };
}

export interface ParsedFamily {
  name: string;
  help: string;
  type: string;
  unit?: string;
  samples: Sample[];
}

const NAME = '[a-zA-Z_][a-zA-Z0-9_]*';
const PAIR = `(${NAME})="((?:[^"\\\\\\n]|\\\\["\\\\n])*)"`;
const LABELS = `\\{(?<@>${PAIR}(?:,${PAIR})*)\\}`;
const NUMBER = '(?:NaN|[+-]Inf|-?\\d+(?:\\.\\d+)?(?:e[+-]\\d+)?)';
const SAMPLE = new RegExp(
  `^(?<name>${NAME})(?:${LABELS.replace('@', 'labels')})? (?<value>${NUMBER})` +
    `(?: # ${LABELS.replace('@', 'trace')} (?<traced>${NUMBER}) (?<at>${NUMBER}))?$`,
);
const SUFFIXES = { histogram: ['_bucket', '_sum', '_count'], summary: ['', '_sum', '_count'] };

function check(ok, problem) {
  if (!ok) throw new Error(problem);
}

const toNumber = (text) => Number(text.replace('Inf', 'Infinity'));
const unescaped = (text) => text.replace(/\\(.)/gs, (_, character) => (character === 'n' ? '\n' : character));

function labelsOf(pairs) {
  const names = pairs.map(([name]) => name);
  check(new Set(names).size === names.length, `A label is repeated: ${names}`);
  for (const name of names) check(new RegExp(`^(?!__)${NAME}$`).test(name), `Not a label name: ${name}`);
  return Object.fromEntries(pairs);
}

const textLabels = (text = '') =>
  labelsOf([...text.matchAll(new RegExp(PAIR, 'g'))].map(([, name, value]) => [name, unescaped(value)]));

/** Prometheus takes repeated series in silence, so this is where they are caught. */
function checked(families: ParsedFamily[]) {
  const names = families.map(({ name }) => name);
  check(new Set(names).size === names.length, `A family is repeated: ${names}`);
  const owners = new Map(families.map((family) => [family.name, family]));
  const seen = new Set();
  for (const family of families) {
    check(new RegExp(`^${NAME}$`).test(family.name) && family.help, `No name or help: ${family.name}`);
    for (const { name, labels } of family.samples) {
      check((owners.get(name) ?? family) === family, `Two families have ${name}`);
      owners.set(name, family);
      const given = Object.entries(labels).filter(([, value]) => value !== '');
      const key = JSON.stringify([name, given.sort()]);
      check(!seen.has(key), `A series is repeated: ${key}`);
      seen.add(key);
    }
  }
  return families;
}

export function parseText(text: string, openMetrics = false) {
  const lines = text.split('\n');
  check(lines.pop() === '', 'The last line has no end');
  if (openMetrics) check(lines.pop() === '# EOF', 'There is no # EOF');
  const families: ParsedFamily[] = [];
  for (const line of lines) {
    const family = families.at(-1);
    const [, keyword, name, rest] = /^# (HELP|TYPE|UNIT) (\S+) (.*)$/s.exec(line) ?? [];
    if (keyword === 'HELP') {
      check((openMetrics ? /^([^"\\]|\\["\\n])*$/ : /^([^\\]|\\[\\n])*$/).test(rest), `Badly escaped: ${line}`);
      families.push({ name, help: unescaped(rest), type: '', samples: [] });
    } else if (keyword) {
      check(name === family?.name && !family.samples.length, `Out of place: ${line}`);
      check(keyword === 'TYPE' || (openMetrics && name.endsWith(`_${rest}`)), `Not the name's unit: ${line}`);
      family[keyword.toLowerCase()] = rest;
    } else {
      const found = SAMPLE.exec(line)?.groups;
      check(found && (openMetrics || !found.trace), `Not a sample: ${line}`);
      const suffixes = SUFFIXES[family.type] ?? [openMetrics && family.type === 'counter' ? '_total' : ''];
      const belongs = suffixes.some((suffix) => family.name + suffix === found.name);
      check(belongs, `Not of ${family.name}: ${line}`);
      const sample: Sample = { name: found.name, labels: textLabels(found.labels), value: toNumber(found.value) };
      if (found.trace) {
        sample.exemplar = {
          labels: textLabels(found.trace),
          value: toNumber(found.traced),
          timestamp: Number(found.at),
        };
      }
      family.samples.push(sample);
    }
  }
  return checked(families);
}

const MetricFamily = protobuf
  .parse(`syntax = "proto2";
    message Label { optional string name = 1; optional string value = 2; }
    message Scalar { optional double value = 1; }
    message Time { optional int64 seconds = 1; optional int32 nanos = 2; }
    message Exemplar { repeated Label label = 1; optional double value = 2; optional Time timestamp = 3; }
    message Quantile { optional double quantile = 1; optional double value = 2; }
    message Summary { optional uint64 count = 1; optional double sum = 2; repeated Quantile quantile = 3; }
    message Bucket { optional uint64 count = 1; optional double bound = 2; optional Exemplar exemplar = 3; }
    message Span { optional sint32 offset = 1; optional uint32 length = 2; }
    message Histogram {
      optional uint64 count = 1; optional double sum = 2; repeated Bucket bucket = 3;
      optional sint32 schema = 5; optional double zero_threshold = 6; optional uint64 zero_count = 7;
      repeated Span negative_span = 9; repeated sint64 negative_delta = 10;
      repeated Span positive_span = 12; repeated sint64 positive_delta = 13;
    }
    message Metric {
      repeated Label label = 1; optional Scalar gauge = 2; optional Scalar counter = 3;
      optional Summary summary = 4; optional Histogram histogram = 7;
    }
    enum Type { counter = 0; gauge = 1; summary = 2; untyped = 3; histogram = 4; }
    message Family { optional string name = 1; optional string help = 2; optional Type type = 3; repeated Metric metric = 4; }`)
  .root.lookupType('Family');

export function decodeProtobuf(bytes: Uint8Array) {
  const reader = protobuf.Reader.create(Buffer.from(bytes));
  const families = [];
  while (reader.pos < reader.len) {
    families.push(
      MetricFamily.toObject(MetricFamily.decodeDelimited(reader), { longs: Number, enums: String, arrays: true }),
    );
  }
  return families;
}

function samplesOf({ name, type }, metric): Sample[] {
  const pairsOf = ({ label }) => label.map((one) => [one.name, one.value]);
  const sample = (suffix, value, ...more) => ({
    name: name + suffix,
    labels: labelsOf([...pairsOf(metric), ...more]),
    value,
  });
  const { value, count, sum, quantile = [], bucket = [] } = metric[type];
  if (value !== undefined) return [sample('', value)];
  const buckets = bucket.map(({ count, bound, exemplar }) => ({
    ...sample('_bucket', count, ['le', String(bound).replace('Infinity', '+Inf')]),
    ...(exemplar && {
      exemplar: {
        labels: labelsOf(pairsOf(exemplar)),
        value: exemplar.value,
        timestamp: exemplar.timestamp.seconds + exemplar.timestamp.nanos / 1e9,
      },
    }),
  }));
  const quantiles = quantile.map((one) => sample('', one.value, ['quantile', String(one.quantile)]));
  return [...buckets, ...quantiles, sample('_sum', sum), sample('_count', count)];
}

/** Any format as the families and samples of the text format. */
export function parseScrape(body: string | Uint8Array, format: string): ParsedFamily[] {
  if (format !== 'protobuf') return parseText(Buffer.from(body).toString(), format === 'openmetrics');
  return checked(
    decodeProtobuf(body as Uint8Array).map((family) => ({
      name: family.name,
      help: family.help,
      type: family.type,
      samples: family.metric.flatMap((metric) => samplesOf(family, metric)),
    })),
  );
}

/** The occupied buckets of a decoded native histogram, ascending. */
export function nativeBuckets(histogram) {
  const side = (spans, deltas) => {
    const buckets = [];
    let [index, count] = [0, 0];
    for (const { offset, length } of spans) {
      index += offset;
      for (let i = 0; i < length; i++, index++) {
        count += deltas[buckets.length];
        const edge = (at) => 2 ** (at / 2 ** histogram.schema);
        buckets.push({ low: edge(index - 1), high: edge(index), count });
      }
    }
    check(buckets.length === deltas.length && buckets.every((one) => one.count >= 0), 'Spans and deltas do not fit');
    return buckets;
  };
  const negative = side(histogram.negativeSpan, histogram.negativeDelta);
  return [
    ...negative.map(({ low, high, count }) => ({ low: -high, high: -low, count })).reverse(),
    { low: -histogram.zeroThreshold, high: histogram.zeroThreshold, count: histogram.zeroCount },
    ...side(histogram.positiveSpan, histogram.positiveDelta),
  ].filter(({ count }) => count);
}
