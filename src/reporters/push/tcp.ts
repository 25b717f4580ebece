import { connect } from 'node:net';
import { messageOf } from '../../errors/sink.js';
import type { Address } from './address.js';
import { MAX_REPLY_BYTES, type Remark, SendError, type Transport } from './transport.js';

/**
 * Sends `body` over a connection of its own, and resolves with the reply once the other side has closed too.
 * A receiver that closes with data unread resets the connection, so an orderly close is its receipt.
 */
function exchange({ host, port, title }: Address, body: Buffer, signal: AbortSignal): Promise<Buffer> {
  return new Promise((resolve, reject) => {
    const socket = connect({ host, port }).unref();
    const reply: Buffer[] = [];
    let connected = false;
    const finish = (problem?: unknown): void => {
      signal.removeEventListener('abort', abort);
      socket.destroy();
      const what = connected ? `the connection to ${title} failed` : `cannot connect to ${title}`;
      if (problem === undefined) resolve(Buffer.concat(reply));
      else reject(new SendError(`${what}: ${messageOf(problem)}`, connected ? 'unknown' : 'unsent'));
    };
    const abort = (): void => finish(signal.reason);
    signal.addEventListener('abort', abort);
    socket.on('error', finish);
    socket.on('connect', () => {
      connected = true;
      socket.end(body);
    });
    socket.on('data', (data: Buffer) => {
      if (socket.bytesRead > MAX_REPLY_BYTES) finish('the reply is too long');
      else reply.push(data);
    });
    socket.on('end', () => finish(socket.writableLength ? 'it was closed early' : undefined));
  });
}

export interface TcpProtocol {
  frame(body: Buffer): Buffer;
  /** Throws a `SendError` unless the reply confirms the message. */
  read(reply: Buffer, body: Buffer): Remark | undefined;
}

/** No connection outlives its message, so none goes stale, and a name that has moved is followed. */
export function tcpTransport(address: Address, protocol: TcpProtocol): Transport {
  return {
    destination: address.title,
    attempts: 3,
    send: async (body, signal) => protocol.read(await exchange(address, protocol.frame(body), signal), body),
  };
}
