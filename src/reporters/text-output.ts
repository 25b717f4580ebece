import { demand } from '../errors/setup.js';
import { ignore } from '../errors/sink.js';

/** A standard stream by name, or anything with `write(text)`. A promise that `write` returns is awaited. */
export type TextOutput = 'stdout' | 'stderr' | { write(text: string): unknown };

interface NodeStream {
  readonly writableLength: number;
  write(text: string, callback: (error?: Error | null) => void): unknown;
  once(event: 'error', listener: () => void): unknown;
  listeners(event: 'error'): unknown[];
}

/** A stream that nobody reads would otherwise hold every report. */
const MAX_UNWRITTEN = 16 * 2 ** 20;

function writeToStream(stream: NodeStream, text: string): Promise<void> {
  return new Promise((resolve, reject) => {
    if (stream.writableLength > MAX_UNWRITTEN) throw new Error('the output has over 16 MB that nobody has read');
    stream.write(text, (error) => {
      if (!error) return resolve();
      // The stream is about to emit this error too, which would end the process if nobody listened.
      // A listener for just that once leaves the application's own writes as they were.
      if (!stream.listeners('error').includes(ignore)) stream.once('error', ignore);
      reject(error);
    });
  });
}

/** Checks `output` at once, and returns a function that writes to it and rejects if that fails, as on a closed pipe. */
export function textWriter(what: string, output: TextOutput = 'stdout'): (text: string) => Promise<unknown> {
  const named = output === 'stdout' || output === 'stderr';
  demand(
    named || typeof output?.write === 'function',
    what,
    '"stdout", "stderr" or an object with write(text)',
    output,
  );
  return async (text) => {
    const target = named ? globalThis.process?.[output] : output;
    if (!target) return console[output === 'stderr' ? 'error' : 'log'](text.trimEnd());
    return 'writableLength' in target ? writeToStream(target as unknown as NodeStream, text) : target.write(text);
  };
}
