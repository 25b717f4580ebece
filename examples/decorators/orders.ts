// Run with: npx tsx examples/decorators/orders.ts
import { setTimeout as sleep } from 'node:timers/promises';
import { ConsoleReporter, counted, defaultRegistry, exceptionMetered, gauge, timed } from 'meterline';

class Orders {
  readonly #placed: number[] = [];

  @gauge
  get placed(): number {
    return this.#placed.length;
  }

  @counted('orders.in_flight')
  @exceptionMetered
  @timed
  async place(quantity: number): Promise<void> {
    if (quantity < 1) throw new RangeError('An order needs at least one item.');
    await sleep(quantity * 5);
    this.#placed.push(quantity);
  }
}

const orders = new Orders();
await Promise.allSettled([3, 0, 1, 8, 2].map((quantity) => orders.place(quantity)));
await new ConsoleReporter(defaultRegistry(), { compact: true }).report();
