import { EventEmitter } from 'node:events';
import { encodeReport } from '../../src/cluster/encode.js';
import { seal } from '../../src/cluster/messages.js';
import { MetricRegistry } from '../../src/metrics/registry.js';

/** The messages of one report, as they come out of a JSON channel. */
export function reportOf(snapshot) {
  const texts = [];
  const parts = encodeReport(snapshot);
  for (let step = { done: false }; !step.done; ) {
    step = parts.next();
    if (step.value) texts.push(step.value);
  }
  const position = (index) => (index === texts.length - 1 ? 'last' : 'more');
  return texts.map((metrics, index) => seal({ type: 'part', index, position: position(index), metrics }));
}

/** The parent's end of a child process, for tests that need a shared manual clock, many restarts or bad messages. */
export class ScriptedWorker extends EventEmitter {
  connected = true;
  requests = 0;
  answer = () => reportOf(this.registry.snapshot());

  constructor(options = {}) {
    super();
    this.registry = new MetricRegistry(options);
  }

  send(_message, written) {
    this.requests++;
    written();
    queueMicrotask(() => this.say(...this.answer()));
  }

  say(...messages) {
    for (const message of messages) this.emit('internalMessage', message);
  }

  exit() {
    this.say(...this.answer());
    this.connected = false;
    this.emit('disconnect');
  }
}
