/** Following a request of node:http, https or http2 to its end, with listeners alone. */
import { attach, Exchange, takeOver } from './exchange.js';
import type { HttpRecorder } from './recorder.js';

/** What node:http's and node:http2's requests have in common. */
export interface NodeRequest {
  readonly method?: string | undefined;
  readonly url?: string | undefined;
  readonly headers: Readonly<Record<string, string | string[] | undefined>>;
}

interface Closable {
  readonly destroyed: boolean;
  readonly errored?: unknown;
  on(event: string, listener: () => void): unknown;
}

export interface Http2Stream extends Closable {
  readonly aborted: boolean;
  readonly rstCode?: number;
  readonly sentHeaders?: Readonly<Record<string, unknown>>;
}

interface Http1Response extends Closable {
  readonly statusCode: number;
  readonly writableEnded: boolean;
  readonly socket: unknown;
  /** The only trace of a length that went to `writeHead`, or that `end` worked out. */
  readonly _contentLength?: unknown;
  getHeader(name: string): unknown;
}

const NGHTTP2_INTERNAL_ERROR = 2;

/** For each connection, the exchanges of pipelined requests whose responses wait their turn. */
const waiting = new WeakMap<Closable, Set<Exchange>>();

/** A response that has not got the connection yet hears nothing when that closes. */
function abortWithConnection(exchange: Exchange, response: Http1Response, socket: Closable): void {
  const queue = waiting.get(socket) ?? new Set();
  if (!waiting.has(socket)) {
    waiting.set(socket, queue);
    socket.on('close', () => {
      for (const one of queue) one.abort(false);
    });
  }
  queue.add(exchange);
  response.on('finish', () => queue.delete(exchange));
}

function followHttp1(exchange: Exchange, response: Http1Response, socket: Closable | undefined): void {
  const onEnd = (): void => {
    // 'finish' also comes when the connection broke with part of the body unsent.
    if (response.writableEnded && !socket?.errored) {
      exchange.end(response.statusCode, response._contentLength ?? response.getHeader('content-length'));
    } else exchange.abort(Boolean(response.errored));
  };
  response.on('finish', onEnd);
  response.on('close', onEnd);
  // The client may have left while an earlier middleware was waiting. The route is found in this same turn.
  if (socket?.destroyed) setImmediate(onEnd);
  else if (response.socket === null && socket?.on) abortWithConnection(exchange, response, socket);
}

function followHttp2(exchange: Exchange, stream: Http2Stream): void {
  const onEnd = (): void => {
    const { sentHeaders: sent, rstCode } = stream;
    if (sent && !stream.aborted && !rstCode) exchange.end(Number(sent[':status']), sent['content-length']);
    else exchange.abort(rstCode === NGHTTP2_INTERNAL_ERROR);
  };
  if (stream.destroyed) setImmediate(onEnd);
  else stream.on('close', onEnd);
}

/**
 * Starts recording a request, or takes over from an adapter that has. `response` is node:http's, or has the `stream`
 * of node:http2. Never throws.
 */
export function follow(
  recorder: HttpRecorder,
  subject: unknown,
  request: NodeRequest,
  response: object,
): Exchange | undefined {
  let exchange: Exchange | undefined;
  try {
    const known = takeOver(request, recorder, subject);
    if (known) return known;
    const { method, headers, socket, originalUrl, httpVersionMajor } = request as NodeRequest & {
      socket?: Closable;
      originalUrl?: string;
      httpVersionMajor?: number;
    };
    exchange = new Exchange(recorder, subject, method, originalUrl ?? request.url ?? '', headers['content-length']);
    attach(request, exchange);
    if (httpVersionMajor === 2) followHttp2(exchange, (response as { stream: Http2Stream }).stream);
    else followHttp1(exchange, response as Http1Response, socket);
  } catch (error) {
    exchange?.abort(true);
    recorder.report(error);
  }
  return exchange;
}
