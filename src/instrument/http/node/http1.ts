import { nextTurn } from '../../../async/timers.js';
import { Exchange } from '../exchange.js';
import type { HttpRecorder } from '../recorder.js';
import { wrapMethod } from '../wrap-method.js';
import { type Connection, connectionOf, type Pending, type Socket } from './connection.js';
import type { Emitter, NodeRequest } from './types.js';

export interface Http1Request extends NodeRequest {
  readonly socket?: Socket;
  readonly errored?: unknown;
  /** Whether node:http has handed the connection to a listener for `'upgrade'`. */
  readonly upgrade?: boolean | null;
}

export interface Http1Response extends Emitter {
  readonly statusCode: number;
  readonly finished: boolean;
  readonly destroyed: boolean;
  readonly errored?: unknown;
  readonly writableLength: number;
  /** `null` before its turn on the connection, and once all of it is sent. */
  readonly socket: Socket | null;
  /** The headers as text. With `_contentLength`, the only trace of those that went straight to `writeHead`. */
  readonly _header?: string | null;
  readonly _contentLength?: unknown;
  getHeader(name: string): unknown;
  writeHead(...args: unknown[]): unknown;
}

const EVENT_STREAM = /^content-type: *text\/event-stream/im;

/** 101 for `HTTP/1.1 101 Switching Protocols…`. `undefined` for other bytes, and for a status that is not final. */
function statusIn(chunk: unknown): number | undefined {
  const start = typeof chunk === 'string' || chunk instanceof Uint8Array ? String(chunk.slice(0, 12)) : '';
  const status = /^HTTP\/1\.[01] (101|[2-5]\d\d)/.exec(start)?.[1];
  return status ? Number(status) : undefined;
}

/** A request of node:http or node:https, or an imitation of one. */
export class Http1Exchange extends Exchange implements Pending {
  earlier: Pending | undefined;
  readonly #request: Http1Request;
  readonly #response: Http1Response;
  #socket: Socket | undefined;
  /** Missing if the socket is made up. */
  #connection: Connection | undefined;
  #hasAnswer = false;

  constructor(recorder: HttpRecorder, subject: unknown, url: string, request: Http1Request, response: Http1Response) {
    super(recorder, subject, request.method, url, request.headers['content-length']);
    this.#request = request;
    this.#response = response;
  }

  /** Listens for every way to end but the response's `'close'`, for which the caller calls `onClose`. */
  watch(): void {
    const request = this.#request;
    const response = this.#response;
    const socket = request.socket ?? response.socket ?? undefined;
    const isUpgrade = request.upgrade ?? request.headers.upgrade !== undefined;
    this.#socket = socket;
    if (socket && (socket.server || (isUpgrade && 'prependListener' in socket))) {
      this.#connection = connectionOf(socket);
      if (response.socket === null) this.#connection.addLater(this, response);
      else this.#connection.add(this);
    }
    if (isUpgrade || !this.#connection) this.#watchMadeUpResponse();
    if (request.headers.accept === 'text/event-stream') this.#watchWriteHead();
    // The client left, or the response was sent, while an earlier middleware waited.
    if (socket?.destroyed || response.destroyed) this.#closeSoon();
  }

  onWrite(chunk: unknown): void {
    if (this.#hasAnswer || this.#response.socket === null) return;
    if (this.#response._header) this.#onHeaders();
    else this.#onWritePastResponse(chunk);
  }

  onClose(): void {
    this.#connection?.delete(this);
    if (this.#wasSent()) this.#complete();
    else this.abort();
  }

  protected clientHasLeft(): boolean {
    const socket = this.#socket;
    if (this.#connection ? this.#connection.endedByClient : socket?.readableEnded) return true;
    // A failed read or write, unless it is another socket's, which a proxy has passed on with `destroy(error)`.
    const error = socket?.errored;
    return Boolean(error?.syscall) && error !== this.#response.errored && error !== this.#request.errored;
  }

  /** Serverless adapters, test tools and WebSocket plug-ins make up responses that never close. */
  #watchMadeUpResponse(): void {
    this.#response.on('finish', () => this.#complete());
    // express-ws routes a request after its handshake, when the session is being read already.
    if (this.#request.upgrade && this.#socket?.listeners('data').length) void nextTurn().then(() => this.end(101));
  }

  /** Node.js holds headers back until the first part of the body, and a stream's first event may be long in coming. */
  #watchWriteHead(): void {
    const response = this.#response;
    wrapMethod(response, 'writeHead', (writeHead) => (...args) => {
      const result = writeHead.apply(response, args);
      this.#onHeaders();
      return result;
    });
  }

  /** Not at once, because the framework has yet to find the route. */
  #closeSoon(): void {
    void nextTurn().then(() => this.onClose());
  }

  #onHeaders(): void {
    const { _contentLength: length, _header: headers, statusCode } = this.#response;
    this.#hasAnswer = true;
    if (!length && EVENT_STREAM.test(headers ?? '')) this.beginStreaming(statusCode);
  }

  /** That is how a WebSocket's handshake is answered, and a request that is malformed or comes too slowly. */
  #onWritePastResponse(chunk: unknown): void {
    const status = statusIn(chunk);
    if (status === undefined || this.clientHasLeft()) return;
    this.#hasAnswer = true;
    this.end(status);
  }

  /** `end()` is not enough: the connection may have closed before that, or break with part of the body unsent. */
  #wasSent(): boolean {
    const socket = this.#socket;
    if (!this.#response.finished) return false;
    if (!socket?.destroyed) return true;
    const isFlushed = this.#response.socket === null && !this.#response.writableLength;
    return isFlushed && !socket.errored && !this.#connection?.droppedOutput;
  }

  #complete(): void {
    const response = this.#response;
    this.end(response.statusCode, response._contentLength ?? response.getHeader('content-length'));
  }
}
