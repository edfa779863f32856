/** The coordinator's own HTTP server. It serves fixed files: all that is said of a study goes through the gate. */
import { createServer, type IncomingMessage, type Server, type ServerResponse } from 'node:http';
import { createServer as createTlsServer } from 'node:https';
import { extname } from 'node:path';
import { gzipSync } from 'node:zlib';
import { InputError, messageOf } from '../../core/src/entries/base.js';
import { LIMITS, PROTOCOL } from '../../core/src/entries/network.js';
import { contentPolicy, pageFiles } from '../../node/src/pages.js';

const TYPES: Record<string, string> = {
  '.html': 'text/html',
  '.js': 'text/javascript',
  '.css': 'text/css',
  '.svg': 'image/svg+xml',
  '.txt': 'text/plain',
};

/** A worker takes its policy from its own file's headers, so every file has them. */
const PAGE_HEADERS = {
  'content-security-policy': `${contentPolicy('self')}; frame-ancestors 'none'`,
  'x-content-type-options': 'nosniff',
  'cache-control': 'no-cache',
  vary: 'accept-encoding',
};

export function pathOf({ url = '' }: IncomingMessage): string {
  return url.split('?')[0];
}

function answerer(
  files: ReadonlyMap<string, Uint8Array>,
): (request: IncomingMessage, response: ServerResponse) => void {
  const packed = new Map<string, Uint8Array>();
  return (request, response) => {
    const path = pathOf(request);
    const name = path === '/' ? 'index.html' : path.slice(1);
    const file = request.method === 'GET' || request.method === 'HEAD' ? files.get(name) : undefined;
    if (!file) {
      const healthy = path === '/health';
      response.writeHead(healthy ? 200 : 404, {
        'content-type': 'application/json',
        'cache-control': 'no-store',
      });
      return void response.end(
        JSON.stringify(healthy ? { status: 'ok', protocol: PROTOCOL } : { status: 'not found' }),
      );
    }
    const gzip = /\bgzip\b/.test(String(request.headers['accept-encoding']));
    if (gzip && !packed.has(name)) packed.set(name, gzipSync(file));
    response.writeHead(200, {
      ...PAGE_HEADERS,
      'content-type': `${TYPES[extname(name)]}; charset=utf-8`,
      ...(gzip && { 'content-encoding': 'gzip' }),
    });
    response.end(gzip ? packed.get(name) : file);
  };
}

export async function httpServer(
  tls: { cert: string; key: string } | undefined,
  pages: boolean,
): Promise<Server> {
  const answer = answerer(pages ? await pageFiles('self') : new Map());
  const timeouts = {
    headersTimeout: LIMITS.handshakeMs,
    requestTimeout: LIMITS.handshakeMs,
    connectionsCheckingInterval: 1000,
  };
  try {
    return tls
      ? createTlsServer({ ...tls, ...timeouts, handshakeTimeout: LIMITS.handshakeMs }, answer)
      : createServer(timeouts, answer);
  } catch (error) {
    throw new InputError(
      'bad-file',
      `The TLS certificate and key cannot be used (${messageOf(error)}). Both must be PEM, and a pair.`,
    );
  }
}
