import { createServer } from 'node:http';
import { Duplex } from 'node:stream';
import { newRegistry } from '../peers.js';

const BATCH = 10;
const BATCHES = 2000;
const WARM_UP = 600;

/** A connection in memory: node:http parses and answers as usual, without the noise of the kernel and of a client. */
function connection(app) {
  let answered;
  const socket = new Duplex({
    read() {},
    writev(_chunks, done) {
      done();
    },
  });
  const server = createServer(app).on('request', (_, response) => response.on('close', answered));
  server.emit('connection', socket);
  return (path) =>
    new Promise((resolve) => {
      answered = resolve;
      socket.push(`GET ${path} HTTP/1.1\r\nHost: a\r\n\r\n`);
    });
}

/** Microseconds that `middleware` adds to a request, against the same application with middleware that does nothing. */
async function added(framework, mount, path, middleware) {
  const { default: express } = await import(framework);
  const [bare, measured] = [(_request, _response, next) => next(), middleware].map((first) => {
    const app = express().use(first);
    const router = mount ? express.Router() : app;
    router.get('/users/:id', (_, response) => response.send('ok'));
    return connection(mount ? app.use(mount, router) : app);
  });
  const time = async (send) => {
    const start = performance.now();
    for (let i = 0; i < BATCH; i++) await send(path(i));
    return ((performance.now() - start) * 1000) / BATCH;
  };
  const differences = [];
  for (let batch = 0; batch < WARM_UP + BATCHES; batch++) {
    const difference =
      batch % 2 ? (await time(measured)) - (await time(bare)) : -(await time(bare)) + (await time(measured));
    if (batch >= WARM_UP) differences.push(difference);
  }
  return differences.sort((a, b) => a - b)[BATCHES >> 1];
}

function row(name, ...setting) {
  const bundle = (options) => async () => added(...setting, (await import('express-prom-bundle')).default(options));
  const meterline = async () => added(...setting, (await import('meterline/http')).expressMetrics(await newRegistry()));
  return {
    name,
    unit: 'µs added',
    target: { times: 2 },
    contenders: {
      meterline,
      'express-prom-bundle': bundle({ includeMethod: true, includePath: true }),
      '(the same, by status only)': bundle({}),
    },
  };
}

export default {
  title: 'HTTP middleware',
  method:
    'The time that metrics add to a request of an Express application, over a connection in memory. Batches of 10 requests with ' +
    'and without them take turns, and a figure is the median difference of 2,000 pairs. express-prom-bundle keeps one histogram by ' +
    'method, path and status or, by default, by status only. meterline also keeps requests in flight, status meters and body sizes.',
  rows: Object.entries({ 'Express 5': 'express', 'Express 4': 'express4' }).flatMap(([name, framework]) => [
    row(`${name}, a route`, framework, '', (i) => `/users/${i}`),
    row(`${name}, a router under /orgs/:org`, framework, '/orgs/:org', (i) => `/orgs/${i}/users/${i}`),
  ]),
};
