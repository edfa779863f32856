import { InputError } from '../base/errors.js';

export function isLoopback(host: string): boolean {
  return /^(localhost|(::ffff:)?127(\.\d{1,3}){3}|::1|\[::1\])$/i.test(host);
}

/** Where socket.io lives under a coordinator's base path. */
export function socketPath(basePath: string): string {
  return `${basePath.replace(/\/+$/, '')}/socket.io/`;
}

/** @throws {@link InputError} for a URL that is not http(s), or is plain and leaves this machine without leave. */
export function checkServerUrl(server: string, allowInsecure: boolean): URL {
  const url = URL.canParse(server) ? new URL(server) : undefined;
  if (!url || !['http:', 'https:'].includes(url.protocol)) {
    throw new InputError(
      'bad-option',
      `The server must be a URL that starts with https:// or http://, not "${server}".`,
    );
  }
  if (url.protocol === 'https:' || isLoopback(url.hostname) || allowInsecure) return url;
  throw new InputError(
    'bad-option',
    `${url.origin} is not encrypted and not on this machine. Use https, or --allow-insecure on a network that you trust.`,
  );
}
