import { findUnit, millisecondsIn } from '../../time/units.js';
import { validName } from './names.js';

/** The unit in which a metric is sent. */
export interface Unit {
  /** Empty if there is none. */
  readonly name: string;
  /** Matches the end of a metric's name that states this unit, or the one from which values are converted. */
  readonly replaces?: RegExp | undefined;
  /** Multiplies by a constant. */
  convert(value: number): number;
}

/** Prometheus wants any time in seconds, and takes anything else as it is. */
export function unitOf(text = ''): Unit {
  // A lone "m" is as likely to be metres.
  const time = text === 'm' ? undefined : findUnit(text);
  const words =
    text
      .replace('%', ' percent')
      .replace('/', ' per ')
      .match(/[a-z\d]+/gi) ?? [];
  const name = time ? 'seconds' : words.join('_');
  const spellings = time ? `|${time}|${time === 'milliseconds' ? 'ms|millis' : validName(text)}` : '';
  const ms = millisecondsIn(time ?? 'seconds');
  // Both are whole numbers, which floating point holds exactly, unlike 0.001.
  const times = ms < 1000 ? 1 : ms / 1000;
  const per = ms < 1000 ? Math.round(1000 / ms) : 1;
  const replaces = name ? new RegExp(`_(?:${name}${spellings})$`) : undefined;
  return { name, replaces, convert: (value) => (value * times) / per };
}
