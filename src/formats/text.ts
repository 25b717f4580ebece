/** Names and numbers for people to read. */
import type { Labels } from '../snapshot/types.js';

/** Escapes what would start a line, steer a terminal or reverse the text. */
export function printable(text: string): string {
  return text.replace(
    /[\p{Cc}\u2028-\u202e\u2066-\u2069]/gu,
    (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}

/** The text itself if it is plain, and otherwise a JSON string, so that it cannot pass for the syntax around it. */
export function quoteIfNeeded(text: string): string {
  return /^[^\s\p{C}"\\,={}]+$/u.test(text) ? text : printable(JSON.stringify(text));
}

/** `rpc{service="billing",outcome="ok"}`, or the bare name. Different series have different titles. */
export function seriesTitle(name: string, labels: Labels, labelNames: readonly string[] = Object.keys(labels)): string {
  const pairs = labelNames.map((label) => `${quoteIfNeeded(label)}=${printable(JSON.stringify(labels[label] ?? ''))}`);
  const head = /[\p{C}\u2028\u2029"{]/u.test(name) ? quoteIfNeeded(name) : name;
  return pairs.length ? `${head}{${pairs.join()}}` : head;
}

/** Two decimals, or three significant digits for a value that two decimals would blur. */
export function decimal(value: number): string {
  if (value === 0 || Math.abs(value) >= 1) return value.toFixed(2);
  const rounded = Number(value.toPrecision(3));
  return Number(value.toFixed(2)) === rounded ? value.toFixed(2) : String(rounded);
}
