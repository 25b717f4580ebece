// Node.js cannot yet run `@timed` without a compiler, so this uses the same decorators as plain functions.
// decorators/orders.ts has the `@` form.
import { setTimeout as sleep } from 'node:timers/promises';
import { ConsoleReporter, defaultRegistry, instrumented, timed } from 'meterline';

class OutOfStock extends Error {}

class Warehouse {
  #stock = 15;

  async find(item) {
    await sleep(2);
    return { item, stock: this.#stock };
  }

  async reserve(item) {
    await sleep(10);
    if (this.#stock === 0) throw new OutOfStock(item);
    this.#stock--;
  }
}

// Every method gets a timer, its calls in flight, and its errors by class.
const warehouse = instrumented(new Warehouse());

const checkout = timed(async function checkout(item) {
  await warehouse.find(item);
  await warehouse.reserve(item);
});

await Promise.allSettled(Array.from({ length: 20 }, () => checkout('kettle')));
await new ConsoleReporter(defaultRegistry(), { compact: true }).report();
