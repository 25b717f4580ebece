import type { Message } from './batcher.js';

/** What a message costs beyond its body, so that many tiny ones are bounded too. */
const OVERHEAD_BYTES = 256;

/** Messages that wait for a back end to return, oldest first. */
export class MessageQueue {
  readonly #messages: Message[] = [];
  #bytes = 0;

  get first(): Message | undefined {
    return this.#messages[0];
  }

  push({ body, values }: Message): void {
    // A small Buffer is a view of a shared 8 KB pool, all of which it would keep alive.
    const own = body.length < body.buffer.byteLength ? Buffer.from(new Uint8Array(body).buffer) : body;
    this.#messages.push({ body: own, values });
    this.#bytes += body.length + OVERHEAD_BYTES;
  }

  /** Removes the oldest message, and returns the number of its values. */
  shift(): number {
    const message = this.#messages.shift();
    if (message) this.#bytes -= message.body.length + OVERHEAD_BYTES;
    return message?.values ?? 0;
  }

  /** Gives up the oldest messages until the rest fit, and returns the number of values given up. */
  trim(maxBytes: number): number {
    let dropped = 0;
    while (this.#bytes > maxBytes) dropped += this.shift();
    return dropped;
  }
}
