import type { OutgoingHttpHeaders, ServerResponse } from 'node:http';
import { writeBlocks } from '../formats/blocks.js';

export interface Reply {
  /** Default 200. */
  readonly status?: number;
  readonly headers: OutgoingHttpHeaders;
  readonly blocks: readonly Uint8Array[];
}

export const JSON_TYPE = 'application/json; charset=utf-8';
export const COMMON_HEADERS = { 'cache-control': 'no-store', 'x-content-type-options': 'nosniff' };

export function text(type: string, body: string, headers: OutgoingHttpHeaders = {}): Reply {
  return { headers: { 'content-type': type, ...headers }, blocks: [Buffer.from(body)] };
}

export function json(body: unknown, status = 200, headers: OutgoingHttpHeaders = {}): Reply {
  return { ...text(JSON_TYPE, JSON.stringify(body), headers), status };
}

/** Thrown by a route to answer `{"error": message}`. The caller reads the message. */
export class Refusal extends Error {
  readonly reply: Reply;

  constructor(status: number, message: string, headers?: OutgoingHttpHeaders) {
    super(message);
    this.reply = json({ error: message }, status, headers);
  }
}

export async function send(response: ServerResponse, { status = 200, headers, blocks }: Reply): Promise<void> {
  const length = blocks.reduce((sum, block) => sum + block.length, 0);
  response.writeHead(status, { ...COMMON_HEADERS, ...headers, 'content-length': length });
  if (response.req.method !== 'HEAD') await writeBlocks(response, blocks);
  response.end();
}
