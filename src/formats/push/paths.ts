/** Dotted ASCII paths, for back ends that allow little else in a name. */
import type { Labels } from '../../snapshot/types.js';
import { markedName } from '../prometheus/names.js';

/** Graphite makes a file name of each part of a path, and DogStatsD cuts a tag off here. */
const MAX_PART_LENGTH = 200;
const MARK_LENGTH = 9;

/** Long texts that differ only at their ends stay different. */
export function shorten(text: string): string {
  if (text.length <= MAX_PART_LENGTH) return text;
  return markedName(text.slice(0, MAX_PART_LENGTH - MARK_LENGTH).replace(/\p{Cs}$/u, ''), text, () => true);
}

/** Other ASCII becomes `_`. The rest is spelt as `u65e5`, since a word in another script would be all underscores. */
export function pathPart(text: string): string {
  const spell = (character: string): string =>
    character < '\x80' ? '_' : `u${character.codePointAt(0)?.toString(16).padStart(4, '0')}`;
  return shorten(text.replace(/[^\w-]/gu, spell)) || '_';
}

export function cleanPath(name: string): string {
  return name.split('.').map(pathPart).join('.');
}

/** `.outcome.ok.service.billing`, in the order of the labels' names. */
export function labelPath(labels: Labels): string {
  let path = '';
  for (const name of Object.keys(labels).sort()) path += `.${pathPart(name)}.${pathPart(labels[name] as string)}`;
  return path;
}

/** Labels as tags, in the order of their names. No back end takes an empty value, so such a label is left out. */
export function tagList(labels: Labels, tag: (name: string, value: string) => string): string[] {
  const taken = new Set<string>();
  const tags: string[] = [];
  for (const label of Object.keys(labels).sort()) {
    if (!labels[label]) continue;
    // Graphite keeps the path in the tag `name`, also for what reaches it through StatsD.
    let name = label === 'name' ? '_name' : cleanPath(label);
    while (taken.has(name)) name += '_';
    taken.add(name);
    tags.push(tag(name, shorten(labels[label])));
  }
  return tags;
}
