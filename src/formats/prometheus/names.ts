/** Names that every version of Prometheus takes, and that stay different where the originals are. */
import { show } from '../../errors/setup.js';

/** Told of a clash of names, and the metric that it is in. It must not throw. */
export type OnClash = (error: Error, metric: string) => void;

/** Colons are legal, but reserved for recording rules; two underscores at the start are for Prometheus itself. */
export function validName(text: string): string {
  const name = text.replace(/\W/gu, '_');
  return name.charCodeAt(0) > 0x60 ? name : name.replace(/^_+|^(?=\d)/, '_');
}

/** `name` with a mark made from `original`, so that it is the same in every process and every scrape. */
export function markedName(name: string, original: string, isFree: (name: string) => boolean): string {
  let hash = 0x811c9dc5;
  for (let i = 0; i < original.length; i++) hash = Math.imul(hash ^ original.charCodeAt(i), 0x01000193);
  for (; ; hash++) {
    const marked = `${name === '_' ? '' : name}_${(hash >>> 0).toString(16).padStart(8, '0')}`;
    if (isFree(marked)) return marked;
  }
}

export function clash(what: string, original: string, holder: string, wanted: string, given: string): Error {
  return new Error(
    `${what} ${show(holder)} and ${show(original)} are both ${wanted} in Prometheus, ` +
      `so the second is sent as ${given}. Rename one of them.`,
  );
}

/** Gives the labels of one metric their names. */
export function labelNamer(metric: string, isDistribution: boolean, onClash: OnClash): (label: string) => string {
  const names = new Map<string, string>();
  const holders = new Map<string, string>();
  return (label) => {
    let name = names.get(label);
    if (name !== undefined) return name;
    name = isDistribution && (label === 'le' || label === 'quantile') ? `exported_${label}` : validName(label);
    const holder = holders.get(name);
    if (holder !== undefined) {
      const wanted = name;
      name = markedName(wanted, label, (marked) => !holders.has(marked));
      onClash(clash(`Metric ${show(metric)}: the labels`, label, holder, wanted, name), metric);
    }
    names.set(label, name);
    holders.set(name, label);
    return name;
  };
}
