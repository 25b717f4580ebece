// A worker that runs what its parent sends, with these names in scope, and answers with the result.
import { isMainThread, parentPort } from 'node:worker_threads';
import { MetricRegistry } from 'meterline';
import { shareWithParent } from 'meterline/cluster';
import { ManualClock } from 'meterline/testing';

const clock = new ManualClock(Date.now());
const scope = { clock, registry: new MetricRegistry({ clock }), MetricRegistry, shareWithParent, state: {}, heard: [] };
const AsyncFunction = (async () => {}).constructor;

(isMainThread ? process : parentPort).on('message', async (code) => {
  scope.heard.push(code);
  const result = await new AsyncFunction(...Object.keys(scope), code)(...Object.values(scope));
  if (!isMainThread) parentPort.postMessage({ result });
  else if (process.connected) process.send({ result });
});
// A cluster worker loses what is sent before it listens.
if (isMainThread) process.send('ready');
else parentPort.postMessage('ready');
setTimeout(() => process.exit(9), 120_000).unref();
