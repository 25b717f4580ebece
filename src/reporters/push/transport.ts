import { printable } from '../../formats/text.js';

const MAX_QUOTE_LENGTH = 300;
/** No reply that a reporter needs is longer. */
export const MAX_REPLY_BYTES = 64 * 1024;

/**
 * What is known of a message that failed. `unsent`: the back end has none of it. `unknown`: it may have any of it.
 * `refused`: it has none of it, and would not take it a second time either.
 */
export type Outcome = 'unsent' | 'unknown' | 'refused';

export class SendError extends Error {
  readonly outcome: Outcome;
  /** The milliseconds for which the back end asked to be left alone. */
  readonly retryAfter: number;

  constructor(message: string, outcome: Outcome, retryAfter = 0) {
    super(message);
    this.outcome = outcome;
    this.retryAfter = retryAfter;
  }
}

/** A back end took a message, but not all of its values, or with a warning. */
export interface Remark {
  readonly message: string;
  readonly dropped: number;
}

export interface Transport {
  /** Where messages go, without credentials. */
  readonly destination: string;
  /** How often a message is tried when a back end begins to fail. */
  readonly attempts: number;
  /** Rejects with a `SendError`, and soon after `signal` aborts. */
  send(body: Buffer, signal: AbortSignal): Promise<Remark | undefined>;
  /** Frees what the messages of one report shared. */
  release?(): void;
}

/** A back end's own words, made fit for one line of a log. */
export function quote(text: string): string {
  const line = text.trim().replace(/\s+/g, ' ');
  return printable(line.length > MAX_QUOTE_LENGTH ? `${line.slice(0, MAX_QUOTE_LENGTH)}…` : line);
}
