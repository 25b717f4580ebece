import type { Work } from '../time/pace.js';

const BLOCK_LENGTH = 32 * 1024;

/** Gathers a format's small chunks into blocks of bytes, so that a large body is never encoded or copied in one go. */
export function* toBlocks(chunks: Iterable<string | Uint8Array>): Work<Uint8Array[]> {
  const blocks: Uint8Array[] = [];
  let text = '';
  let bytes: Uint8Array[] = [];
  let length = 0;
  const flush = (): void => {
    if (length) blocks.push(text ? Buffer.from(text) : Buffer.concat(bytes));
    [text, bytes, length] = ['', [], 0];
  };
  for (const chunk of chunks) {
    if (typeof chunk === 'string') text += chunk;
    else if (chunk.length) bytes.push(chunk);
    length += chunk.length;
    if (length >= BLOCK_LENGTH) flush();
    yield;
  }
  flush();
  return blocks;
}

/** Compresses off the main thread, at the fastest level: a scrape repeats itself so much that more gains little. */
export async function gzipBlocks(blocks: readonly Uint8Array[]): Promise<Uint8Array[]> {
  const { createGzip } = await import('node:zlib');
  const gzip = createGzip({ level: 1 });
  for (const block of blocks) gzip.write(block);
  return gzip.end().toArray();
}
