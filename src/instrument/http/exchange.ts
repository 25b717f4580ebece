import { contentLength, methodLabel } from './label-values.js';
import type { Arrival, HttpRecorder } from './recorder.js';

/** nginx's status for a request whose client left before the end of the response. */
export const CLIENT_GONE = 499;

/** One request and its response, recorded once however often it is told that they have ended. */
export class Exchange implements Arrival {
  readonly method: string;
  readonly url: string;
  readonly requestSize: number | undefined;
  /** An adapter further in, which knows the route better, replaces these two. */
  recorder: HttpRecorder;
  subject: unknown;
  /** The same request's exchange for another registry. */
  sibling: Exchange | undefined = undefined;
  failed = false;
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

  /** Counts the request's first error. */
  fail(thrown: unknown): void {
    if (!this.failed) this.recorder.exception(this, thrown);
    this.failed = true;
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
    this.end(serverFailed || this.failed ? 500 : CLIENT_GONE);
  }
}

// A registered symbol, because the ESM and CommonJS builds may both see one request.
const EXCHANGE = Symbol.for('meterline.http.exchange');

type Carrier = { [EXCHANGE]?: Exchange };

/** The exchange that is already under way for this request and these metrics. */
export function findExchange(request: object, recorder: HttpRecorder): Exchange | undefined {
  let exchange = (request as Carrier)[EXCHANGE];
  while (exchange && exchange.recorder.active !== recorder.active) exchange = exchange.sibling;
  return exchange;
}

/** As {@link findExchange}, and hands the exchange over to `recorder`, so that two adapters record a request once. */
export function takeOver(request: object, recorder: HttpRecorder, subject: unknown): Exchange | undefined {
  const exchange = findExchange(request, recorder);
  if (exchange) {
    exchange.recorder = recorder;
    exchange.subject = subject;
  }
  return exchange;
}

export function attach(request: object, exchange: Exchange): Exchange {
  exchange.sibling = (request as Carrier)[EXCHANGE];
  (request as Carrier)[EXCHANGE] = exchange;
  return exchange;
}
