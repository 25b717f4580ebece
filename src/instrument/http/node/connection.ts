import { wrapMethod } from '../wrap-method.js';
import type { Emitter } from './types.js';

export interface Socket extends Emitter {
  /** Missing from the sockets that serverless adapters and test tools make up. */
  readonly server?: unknown;
  readonly destroyed: boolean;
  readonly errored?: { readonly syscall?: string } | null;
  readonly readableEnded: boolean;
  readonly writableEnded: boolean;
  readonly writableLength: number;
  write(...args: unknown[]): unknown;
  end(...args: unknown[]): unknown;
}

/** A request whose response has not ended. */
export interface Pending {
  /** The one before it on its connection, which sets this. */
  earlier: Pending | undefined;
  /** `chunk` is about to be written to the connection, perhaps for another request. */
  onWrite(chunk: unknown): void;
  /** Its response has closed, or else the connection has. It must first delete itself from the connection. */
  onClose(): void;
}

/** What an HTTP/1 connection knows and its responses do not tell: who closed it, and what is written to it. */
export class Connection {
  /**
   * The requests whose turn has come: seldom more than one for each registry. They are linked, since an array would be
   * allocated anew each time that it had been emptied.
   */
  #latest: Pending | undefined;
  /** Those that a client has sent without waiting for responses. There may be thousands, so no write visits them. */
  #waiting: Set<Pending> | undefined;
  /** The client closed its side before the server did. */
  endedByClient: boolean;
  /** The server's timeout closed it, and threw away what the client had not read yet. */
  droppedOutput = false;

  constructor(socket: Socket) {
    this.endedByClient = socket.readableEnded;
    // Before node:http's own listener, which closes the server's side.
    socket.prependListener('end', () => {
      this.endedByClient = !socket.writableEnded;
    });
    socket.on('timeout', () => {
      this.droppedOutput = socket.destroyed && socket.writableLength > 0;
    });
    // A response that still waits for its turn hears nothing of this.
    socket.on('close', () => {
      while (this.#latest) this.#latest.onClose();
      for (const request of this.#waiting ?? []) request.onClose();
    });
    const onWrite = (chunk: unknown): void => {
      for (let request = this.#latest; request; request = request.earlier) request.onWrite(chunk);
    };
    // No event tells of a write. Wrapping these once leaves every request and response as it is.
    for (const method of ['write', 'end'] as const) {
      wrapMethod(
        socket,
        method,
        (write) =>
          function (this: Socket, ...args) {
            onWrite(args[0]);
            return write.apply(this, args);
          },
      );
    }
  }

  add(request: Pending): void {
    request.earlier = this.#latest;
    this.#latest = request;
  }

  /** Adds a request when `response` gets its turn. */
  addLater(request: Pending, response: Emitter): void {
    this.#waiting ??= new Set();
    this.#waiting.add(request);
    response.on('socket', () => {
      if (this.#waiting?.delete(request)) this.add(request);
    });
  }

  delete(request: Pending): void {
    this.#waiting?.delete(request);
    if (this.#latest === request) this.#latest = request.earlier;
    for (let later = this.#latest; later; later = later.earlier) {
      if (later.earlier === request) later.earlier = request.earlier;
    }
    request.earlier = undefined;
  }
}

const connections = new WeakMap<Socket, Connection>();

export function connectionOf(socket: Socket): Connection {
  let connection = connections.get(socket);
  if (!connection) {
    connection = new Connection(socket);
    connections.set(socket, connection);
  }
  return connection;
}
