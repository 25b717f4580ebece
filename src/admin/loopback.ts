/** What counts as this machine. No name is looked up, since what it resolves to can change. */
import { BlockList, isIP } from 'node:net';

let loopback: BlockList | undefined;

/** Takes `localhost`, or an address of either IP version. */
export function isLoopback(host: string): boolean {
  if (!loopback) {
    loopback = new BlockList();
    loopback.addSubnet('127.0.0.0', 8);
    loopback.addAddress('::1', 'ipv6');
  }
  const version = isIP(host);
  return version ? loopback.check(host, version === 4 ? 'ipv4' : 'ipv6') : host.toLowerCase() === 'localhost';
}

/** Whether a `Host` header names this machine. Any port will do, as it must for a tunnel. */
export function namesLoopback(header: string): boolean {
  const [, bracketed, plain = ''] = /^(?:\[([^\]]+)\]|([^:]+))(?::\d*)?$/.exec(header) ?? [];
  // Browsers keep every name under "localhost" on this machine.
  return isLoopback(bracketed ?? plain) || /(^|\.)localhost\.?$/i.test(plain);
}
