import type { FieldView } from '../snapshot/fields.js';
import { type Complaint, type Encoder, joinPieces, tooLong } from './push/encoder.js';
import { PathClaims } from './push/path-claims.js';
import { cleanPath, labelPath, tagList } from './push/paths.js';

/** At three bytes a character, this stays under the 16 KB line at which carbon hangs up. */
const MAX_NAME_LENGTH = 3500;

/** Carbon splits at any white space and at `;`, refuses a leading `~`, and takes a closing `"}` for another syntax. */
function tag(name: string, value: string): string {
  return `;${name}=${value.replace(/^~|[\s\p{Cc};"]/gu, '_')}`;
}

/** Graphite's plaintext protocol, with Dropwizard's suffixes. Labels become `tags`, or else parts of the path. */
export function graphiteEncoder(view: FieldView, tags: boolean, timestamp: number, complain: Complaint): Encoder {
  const claims = new PathClaims(view, ['gauge'], complain);
  const seconds = Math.floor(timestamp / 1000);
  return {
    encode(reading) {
      const { metric, series } = reading;
      const tail = tags ? tagList(series.labels, tag).join('') : '';
      const path = claims.claim(reading, cleanPath(metric.name) + (tags ? '' : labelPath(series.labels)), tail);
      const lines: string[] = [];
      for (const field of view.fields[metric.type]) {
        const value = field.read(series);
        const suffix = metric.type === 'gauge' ? '' : `.${field.name}`;
        if (value !== undefined) lines.push(`${path}${suffix}${tail} ${value} ${seconds}`);
      }
      const values = lines.length;
      if (!values) return [];
      if (path.length + tail.length <= MAX_NAME_LENGTH) return [{ metric, text: lines.join('\n'), values }];
      return tooLong(complain, metric, `${MAX_NAME_LENGTH} characters`, values);
    },
    // Carbon drops a last line that has no line break.
    join: (pieces) => `${joinPieces(pieces, '\n')}\n`,
  };
}
