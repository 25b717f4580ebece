import { checkType } from '../errors/setup.js';
import { statsdEncoder } from '../formats/statsd.js';
import type { MetricSource } from '../snapshot/types.js';
import { type AddressOptions, socketAddress } from './push/address.js';
import { checkPushOptions, type PushOptions, wholeNumber } from './push/options.js';
import { PushReporter } from './push/push-reporter.js';
import { UdpTransport } from './push/udp.js';

export interface StatsdReporterOptions extends PushOptions, AddressOptions {
  /** Labels as DogStatsD tags, in place of parts of the name. Default `false`. */
  readonly tags?: boolean | undefined;
  /** The most that one packet carries. Default 1,432, which fits Ethernet's MTU. */
  readonly maxPacketBytes?: number | undefined;
  /** With `false`, totals are sent as gauges. Default `true`. */
  readonly deltas?: boolean | undefined;
}

/** Sends StatsD lines over UDP, by default to port 8125. */
export class StatsdReporter extends PushReporter {
  constructor(source: MetricSource, options: StatsdReporterOptions = {}) {
    const owner = 'StatsdReporter';
    checkPushOptions(owner, options, ['host', 'port', 'tags', 'maxPacketBytes']);
    const { tags = false, deltas = true, maxPacketBytes = 1432 } = options;
    checkType(`${owner}: tags`, tags, 'boolean');
    super(
      source,
      { ...options, deltas },
      {
        owner,
        transport: new UdpTransport(socketAddress(owner, options, 8125)),
        maxMessageBytes: wholeNumber(`${owner}: maxPacketBytes`, maxPacketBytes, 64, 65_507),
        encoder: (view, _, complain) => statsdEncoder(view, { tags, deltas, maxPacketBytes }, complain),
      },
    );
  }
}
