import type { Labels } from './types.js';

/** Text that is equal for two label sets exactly when they are equal, whatever the order of their keys. */
export function seriesKey(labels: Labels): string {
  let key = '';
  for (const name of Object.keys(labels).sort()) {
    const value = labels[name] as string;
    key += `${name.length}:${name}${value.length}:${value}`;
  }
  return key;
}
