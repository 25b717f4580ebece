import { contentLength, methodLabel } from './label-values.js';
import type { Arrival, HttpRecorder } from './recorder.js';

/** nginx's status for a request whose client left before the end of the response. */
export const CLIENT_GONE = 499;

/** One request and its response, recorded once however often it is told that they have ended. */
export class Exchange implements Arrival {
  readonly method: string;
  readonly url: string;
  readonly requestSize: number | undefined;
  recorder: HttpRecorder;
  subject: unknown;
  #failed = false;
  readonly #start: number;
  #ended = false;

  constructor(recorder: HttpRecorder, subject: unknown, method: string | undefined, url: string, length: unknown) {
    this.recorder = recorder;
    this.subject = subject;
    this.method = methodLabel(method);
    this.url = url;
    this.requestSize = contentLength(length);
    this.#start = recorder.registry.clock.now();
    recorder.active.inc();
  }

  /** Whether `recorder` records to the same metrics, so that a second exchange would count the request twice. */
  isFor(recorder: HttpRecorder): boolean {
    return this.recorder.active === recorder.active;
  }

  /** Hands the exchange to an adapter further in, which knows the route better. */
  handTo(recorder: HttpRecorder, subject: unknown): this {
    this.recorder = recorder;
    this.subject = subject;
    return this;
  }

  /** Counts the request's first error. */
  fail(thrown: unknown): void {
    if (!this.#failed) this.recorder.exception(this, thrown);
    this.#failed = true;
  }

  end(status: number, length?: unknown): void {
    if (this.#ended) return;
    this.#ended = true;
    const { recorder } = this;
    recorder.active.dec();
    recorder.response(this, recorder.registry.clock.now() - this.#start, status, contentLength(length));
  }

  /** Ends an exchange whose response was cut short, by a failure of the server or else by the client. */
  abort(serverFailed: boolean): void {
    this.end(serverFailed || this.#failed ? 500 : CLIENT_GONE);
  }
}
