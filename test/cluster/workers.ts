import { fork } from 'node:child_process';
import cluster from 'node:cluster';
import { once } from 'node:events';
import { fileURLToPath } from 'node:url';
import { Worker } from 'node:worker_threads';
import { onTestFinished } from 'vitest';
import { ClusterAggregator } from '../../src/entry/cluster.js';
import { ManualClock } from '../../src/testing/manual-clock.js';

/** Each starts a real worker. The workers use the built package. */
export const KINDS = {
  'cluster workers': (exec) => {
    cluster.setupPrimary({ exec, execArgv: [], args: [] });
    return cluster.fork();
  },
  'forked children': (file) => fork(file, { execArgv: [] }),
  'forked children with structured clone': (file) => fork(file, { execArgv: [], serialization: 'advanced' }),
  threads: (file) => new Worker(file, { execArgv: [] }),
};

export function startWorker(start, file = 'worker.js') {
  const worker = start(fileURLToPath(new URL(file, import.meta.url)));
  const exited = once(worker, 'exit');
  const ready = once(worker, 'message');
  const post = (code) => (worker.postMessage ? worker.postMessage(code) : worker.send(code));
  const kill = async () => {
    if (worker.terminate) worker.terminate();
    else (worker.process ?? worker).kill('SIGKILL');
    await exited;
  };
  onTestFinished(kill);
  const run = async (code) => {
    await ready;
    post(code);
    return (await once(worker, 'message'))[0].result;
  };
  return { worker, exited, post, run, kill };
}

/** An aggregator on a manual clock, whose errors are collected. It waits long, since the machine may be busy. */
export function testAggregator(options = {}) {
  const clock = new ManualClock(Date.now());
  const errors: string[] = [];
  const all = new ClusterAggregator({
    clock,
    timeout: '40s',
    onError: (error) => errors.push(error.message),
    ...options,
  });
  onTestFinished(() => all.stop());
  return { all, clock, errors };
}
