import { findUnit, millisecondsIn } from '../../time/units.js';
import { validName } from './names.js';

/** A metric's unit as Prometheus wants it: any time in seconds, and anything else as it is. */
export class Unit {
  /** As the end of a name, or empty. */
  readonly name: string;
  /** Matches the end of a name that states this unit, or the one from which values are converted. */
  readonly stated: RegExp | undefined;
  /** Whole numbers, which floating point holds exactly, unlike 0.001. */
  readonly #times: number = 1;
  readonly #per: number = 1;

  constructor(text = '') {
    // A lone "m" is as likely to be metres.
    const time = text === 'm' ? undefined : findUnit(text);
    const words =
      text
        .replace('%', ' percent')
        .replace('/', ' per ')
        .match(/[a-z\d]+/gi) ?? [];
    this.name = time ? 'seconds' : words.join('_');
    const spellings = [this.name];
    if (time) {
      const ms = millisecondsIn(time);
      if (ms < 1000) this.#per = Math.round(1000 / ms);
      else this.#times = ms / 1000;
      spellings.push(time, time === 'milliseconds' ? 'ms|millis' : validName(text));
    }
    this.stated = this.name ? new RegExp(`_(?:${spellings.join('|')})$`) : undefined;
  }

  get converts(): boolean {
    return this.#times !== this.#per;
  }

  convert(value: number): number {
    return (value * this.#times) / this.#per;
  }
}
