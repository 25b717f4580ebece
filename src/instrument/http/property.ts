/**
 * Reads a property of a request or response. Express changes their prototypes, after which V8 gives each its own hidden
 * class, and every `object.key` misses its inline cache and rebuilds it. This look-up has no cache, and costs far less.
 */
export const read: <T extends object, K extends keyof T>(object: T, key: K) => T[K] = Reflect.get;
