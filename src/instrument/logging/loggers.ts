/** Where each supported logger can be watched: the one method through which its records, and its children's, pass. */

export interface LoggerTap {
  readonly method: string | symbol;
  readonly levels: readonly string[];
  /** The level of the record that `self[method](...args)` writes, or `undefined` if it is switched off. */
  levelOf(self: unknown, args: readonly unknown[]): string | undefined;
}

interface Pino {
  readonly levels: { readonly values: object; readonly labels: Record<number, string> };
}

interface Winston {
  readonly levels: object;
  readonly silent?: boolean;
  isLevelEnabled(level: unknown): boolean;
}

/** winston keeps a record's true level here, since a format may colour the visible one. */
const LEVEL = Symbol.for('level');

/** pino exports this symbol as `symbols.writeSym`, but a logger does not lead back to the copy of pino that made it. */
function pinoWriteSymbol(logger: object): symbol | undefined {
  for (let object = logger; object; object = Object.getPrototypeOf(object)) {
    const found = Object.getOwnPropertySymbols(object).find(({ description }) => description === 'pino.write');
    if (found) return found;
  }
  return undefined;
}

function pinoTap(logger: object): LoggerTap | undefined {
  const method = pinoWriteSymbol(logger);
  if (!method) return undefined;
  return {
    method,
    levels: Object.keys((logger as Pino).levels.values),
    // Only enabled levels get this far. A child may have levels that its parent lacks.
    levelOf: (self, args) => (self as Pino).levels.labels[args[2] as number],
  };
}

/** Neither a transport nor a `data` listener would do: both change what winston buffers, and the first what is enabled. */
function winstonTap(logger: object): LoggerTap | undefined {
  if (!('transports' in logger && 'write' in logger && 'isLevelEnabled' in logger)) return undefined;
  if (Object.getOwnPropertyDescriptor(logger, 'write')?.configurable === false) {
    throw new TypeError(
      'instrumentLogger cannot watch a winston child. Give it the parent, which counts its children.',
    );
  }
  const winston = logger as unknown as Winston;
  return {
    method: 'write',
    levels: Object.keys(winston.levels),
    levelOf(_, [record]) {
      const level = Object(record)[LEVEL] ?? Object(record).level;
      return !winston.silent && winston.isLevelEnabled(level) ? level : undefined;
    },
  };
}

export function findTap(logger: unknown): LoggerTap | undefined {
  return typeof logger === 'object' && logger ? (pinoTap(logger) ?? winstonTap(logger)) : undefined;
}
