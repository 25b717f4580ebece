/** Following a request of node:http, https or http2 to its end, with listeners alone. */
import { Exchange } from './exchange.js';
import { read } from './property.js';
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
  listeners(event: string): EndListener[];
}

interface Incoming extends NodeRequest {
  readonly httpVersionMajor?: number;
  readonly originalUrl?: string;
  readonly socket?: Closable & { readonly server?: unknown };
}

interface Http2Stream extends Closable {
  readonly aborted: boolean;
  readonly rstCode?: number;
  readonly sentHeaders?: Readonly<Record<string, unknown>>;
}

interface Http1Response extends Closable {
  readonly statusCode: number;
  readonly finished: boolean;
  readonly socket: unknown;
  /** The only trace of a length that went to `writeHead`, or that `end` worked out. */
  readonly _contentLength?: unknown;
  getHeader(name: string): unknown;
}

// A registered symbol, because the ESM and CommonJS builds may both see one request.
const EXCHANGE = Symbol.for('meterline.http.exchange');
const NGHTTP2_INTERNAL_ERROR = 2;

/** The listener carries its exchange, since a new property on an Express request costs more than the recording does. */
type EndListener = (() => void) & { [EXCHANGE]?: Exchange };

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

function followHttp1(exchange: Exchange, response: Http1Response, socket: Incoming['socket']): EndListener {
  const onEnd = (): void => {
    // The connection may also break after `end`, with part of the body unsent.
    if (read(response, 'finished') && !socket?.errored) {
      exchange.end(
        read(response, 'statusCode'),
        read(response, '_contentLength') ?? response.getHeader('content-length'),
      );
    } else exchange.abort(Boolean(response.errored));
  };
  // The client has left while an earlier middleware was waiting. The route is found in this same turn.
  if (socket?.destroyed) setImmediate(() => exchange.abort(false));
  // Or that middleware has answered, and passes the request on all the same.
  else if (read(response, 'destroyed')) setImmediate(onEnd);
  // Serverless adapters and test tools make up responses that never close.
  else if (!socket?.server) response.on('finish', onEnd);
  else if (read(response, 'socket') === null) abortWithConnection(exchange, response, socket);
  return onEnd;
}

function followHttp2(exchange: Exchange, stream: Http2Stream): EndListener {
  const onEnd = (): void => {
    const { sentHeaders: sent, rstCode } = stream;
    if (sent && !stream.aborted && !rstCode) exchange.end(Number(sent[':status']), sent['content-length']);
    else exchange.abort(rstCode === NGHTTP2_INTERNAL_ERROR);
  };
  if (stream.destroyed) setImmediate(onEnd);
  return onEnd;
}

/** What closes when the exchange ends: the response or, for HTTP/2, its stream. */
function closerOf(request: Incoming, response: object): Closable {
  return (read(request, 'httpVersionMajor') === 2 ? (response as { stream: unknown }).stream : response) as Closable;
}

function exchangeOn(closer: Closable, recorder: HttpRecorder): Exchange | undefined {
  for (const listener of read(closer, 'listeners').call(closer, 'close')) {
    if (listener[EXCHANGE]?.isFor(recorder)) return listener[EXCHANGE];
  }
  return undefined;
}

/** Counts an error of a request that is being followed. Never throws. */
export function noteError(recorder: HttpRecorder, request: NodeRequest, response: object, thrown: unknown): void {
  try {
    exchangeOn(closerOf(request, response), recorder)?.fail(thrown);
  } catch (error) {
    recorder.report(error);
  }
}

/**
 * Starts recording a request, or takes over from an adapter that has. `response` is node:http's, or has the `stream`
 * of node:http2. Never throws.
 */
export function follow(
  recorder: HttpRecorder,
  subject: unknown,
  request: Incoming,
  response: object,
): Exchange | undefined {
  let exchange: Exchange | undefined;
  try {
    const closer = closerOf(request, response);
    const known = exchangeOn(closer, recorder);
    if (known) return known.handTo(recorder, subject);
    const url = read(request, 'originalUrl') ?? read(request, 'url') ?? '';
    exchange = new Exchange(
      recorder,
      subject,
      read(request, 'method'),
      url,
      read(request, 'headers')['content-length'],
    );
    const onEnd =
      closer === response
        ? followHttp1(exchange, closer as Http1Response, read(request, 'socket'))
        : followHttp2(exchange, closer as Http2Stream);
    onEnd[EXCHANGE] = exchange;
    read(closer, 'on').call(closer, 'close', onEnd);
  } catch (error) {
    exchange?.abort(true);
    recorder.report(error);
  }
  return exchange;
}
