import type { FieldView } from '../snapshot/fields.js';
import { type Complaint, type Encoder, joinPieces, type Piece, tooLong } from './push/encoder.js';
import { PathClaims } from './push/path-claims.js';
import { cleanPath, labelPath, tagList } from './push/paths.js';

export interface StatsdDialect {
  /** Labels as DogStatsD tags, in place of parts of the name. */
  readonly tags: boolean;
  /** Counts and sums are gains, and go as StatsD counters. Otherwise they are totals, and go as gauges. */
  readonly deltas: boolean;
  readonly maxPacketBytes: number;
}

/** A colon may stay in a value, since a tag is split at its first. Servers that feed Graphite join tags with `;`. */
function tag(name: string, value: string): string {
  return `${name}:${value.replace(/[\s\p{Cc},|#;]/gu, '_')}`;
}

/** StatsD lines. Statistics and rates go as gauges, because the server could not compute them from what it is sent. */
export function statsdEncoder(view: FieldView, dialect: StatsdDialect, complain: Complaint): Encoder {
  const { tags, deltas, maxPacketBytes } = dialect;
  const claims = new PathClaims(view, ['gauge', 'counter'], complain);
  return {
    encode(reading) {
      const { metric, series } = reading;
      const list = tags ? tagList(series.labels, tag).join() : '';
      const tail = list && `|#${list}`;
      const path = claims.claim(reading, cleanPath(metric.name) + (tags ? '' : labelPath(series.labels)), tail);
      const pieces: Piece[] = [];
      const add = (text: string, values: number): void => {
        const fits = text.length * 3 <= maxPacketBytes || Buffer.byteLength(text) <= maxPacketBytes;
        if (fits) pieces.push({ metric, text, values });
        else tooLong(complain, metric, `maxPacketBytes (${maxPacketBytes})`, values);
      };
      const counts: string[] = [];
      for (const field of view.fields[metric.type]) {
        const value = field.read(series);
        if (value === undefined) continue;
        const name = metric.type === 'gauge' || metric.type === 'counter' ? path : `${path}.${field.name}`;
        if (deltas && (field.key === 'count' || field.key === 'sum')) {
          if (value) counts.push(`${name}:${value}|c${tail}`);
        } else {
          // The server takes a signed gauge for a change, so a negative one starts from 0, in the same packet.
          add(`${value < 0 ? `${name}:0|g${tail}\n` : ''}${name}:${value}|g${tail}`, 1);
        }
      }
      if (counts.length) add(counts.join('\n'), counts.length);
      return pieces;
    },
    join: (pieces) => joinPieces(pieces, '\n'),
  };
}
