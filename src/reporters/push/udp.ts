import { createSocket, type Socket } from 'node:dgram';
import dns, { type LookupAddress } from 'node:dns';
import { once } from 'node:events';
import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import { messageOf } from '../../errors/sink.js';
import type { Address } from './address.js';
import { SendError, type Transport } from './transport.js';

/** How long the first packet of a report waits for the "port unreachable" of a host on which nothing listens. */
const REFUSAL_WAIT_MS = 20;
/** UDP has no flow control, and a receiver's buffer holds about 90 full packets by default. */
const BURST_BYTES = 32 * 1024;
const BURST_PACKETS = 64;
const PAUSE_MS = 4;

/** StatsD servers listen on IPv4 unless told otherwise, and UDP cannot try one address after the other. */
function resolveHost(host: string, signal: AbortSignal): Promise<LookupAddress> {
  return new Promise((resolve, reject) => {
    const abort = (): void => reject(signal.reason);
    signal.addEventListener('abort', abort);
    dns.lookup(host, { all: true }, (error, found) => {
      signal.removeEventListener('abort', abort);
      if (error) reject(error);
      else resolve(found.find(({ family }) => family === 4) ?? (found[0] as LookupAddress));
    });
  });
}

/** One socket a report. It is connected, because only then does the system tell of a refusal. */
export class UdpTransport implements Transport {
  readonly destination: string;
  readonly attempts = 1;
  readonly #address: Address;
  #socket: Socket | undefined;
  #refusal: Error | undefined;
  /** The share of a burst that has been sent since the last pause. */
  #burst = 0;

  constructor(address: Address) {
    this.#address = address;
    this.destination = address.title;
  }

  async send(body: Buffer, signal: AbortSignal): Promise<undefined> {
    try {
      const first = !this.#socket;
      const socket = this.#socket ?? (await this.#open(signal));
      if (this.#burst >= 1) await this.#pause(PAUSE_MS);
      await new Promise<void>((resolve, reject) => socket.send(body, (error) => (error ? reject(error) : resolve())));
      this.#burst += Math.max(body.length / BURST_BYTES, 1 / BURST_PACKETS);
      // An abort does not cut this short: the packet has left, and must not be taken for unsent.
      if (first) await this.#pause(REFUSAL_WAIT_MS);
    } catch (error) {
      this.release();
      throw new SendError(`cannot send to ${this.destination}: ${messageOf(error)}`, 'unsent');
    }
  }

  release(): void {
    this.#socket?.close();
    this.#socket = this.#refusal = undefined;
    this.#burst = 0;
  }

  async #open(signal: AbortSignal): Promise<Socket> {
    const { address, family } = await resolveHost(this.#address.host, signal);
    const socket = createSocket(family === 6 ? 'udp6' : 'udp4').unref();
    this.#socket = socket.on('error', (error) => {
      if (this.#socket === socket) this.#refusal = error;
    });
    // Without `exclusive`, a cluster worker would ask its primary for a socket that all workers share.
    await once(socket.bind({ port: 0, exclusive: true }), 'listening', { signal });
    socket.connect(this.#address.port, address);
    await once(socket, 'connect', { signal });
    return socket;
  }

  async #pause(ms: number): Promise<void> {
    await sleep(ms, undefined, { ref: false });
    // After a stall of the event loop, the timer fires before the socket has been polled.
    await nextTurn();
    this.#burst = 0;
    if (this.#refusal) throw this.#refusal;
  }
}
