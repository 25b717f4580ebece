// Counts the records of a pino logger and its children by level. Needs `npm install pino`.
import { ConsoleReporter, MetricRegistry } from 'meterline';
import { instrumentLogger } from 'meterline/logging';
import pino from 'pino';

const logger = pino({ base: undefined, timestamp: false }, process.stdout);
const registry = new MetricRegistry();
instrumentLogger(logger, registry);

logger.info('listening');
for (const order of [1, 2, 3]) {
  const log = logger.child({ order });
  log.debug('below the level, so neither written nor counted');
  if (order === 2) log.error('payment refused');
  else log.info('paid');
}

await new ConsoleReporter(registry, { compact: true, fields: ['count'] }).report();
