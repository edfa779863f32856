import { readdir, readFile } from 'node:fs/promises';
import { InputError } from '../../core/src/entries/base.js';

const FOLDER = new URL('../../pages/', import.meta.url);

/** Where the pages may connect, and the coordinator's address that they are given. */
function pinTo(coordinator: URL | 'self' | undefined): { sources: string; address: string } {
  if (coordinator === undefined) return { sources: 'wss: ws://localhost:* ws://127.0.0.1:*', address: '' };
  if (coordinator === 'self') return { sources: "'self'", address: './' };
  const { origin, host, pathname } = coordinator;
  if (!/^[\w.-]+(:\d+)?$/.test(host))
    throw new InputError(
      'bad-option',
      `A content security policy cannot name the host ${host}. Use a name, or an IPv4 address.`,
    );
  return { sources: origin.replace(/^http/, 'ws'), address: (origin + pathname).replaceAll('&', '&amp;') };
}

/** Nothing but the pages' own files, and a WebSocket to the coordinator. The Parquet reader compiles WebAssembly. */
export function contentPolicy(coordinator?: URL | 'self'): string {
  return [
    "default-src 'none'",
    "script-src 'self' 'wasm-unsafe-eval'",
    "style-src 'self'",
    "img-src 'self'",
    `connect-src ${pinTo(coordinator).sources}`,
    "base-uri 'none'",
    "form-action 'none'",
  ].join('; ');
}

function pageHtml(title: string, script: string, coordinator?: URL | 'self'): Uint8Array {
  return Buffer.from(`<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="${contentPolicy(coordinator)}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta name="referrer" content="no-referrer">
<meta name="coordinator" content="${pinTo(coordinator).address}">
<title>${title}</title>
<link rel="icon" href="icon.svg">
<link rel="stylesheet" href="style.css">
<script type="module" src="${script}"></script>
</head>
<body><noscript>This page needs JavaScript.</noscript></body>
</html>
`);
}

/** The dashboard, the page for sites and the browser client, by file name. None holds anything of a study. */
export async function pageFiles(coordinator?: URL | 'self'): Promise<Map<string, Uint8Array>> {
  const files = new Map([
    ['index.html', pageHtml('fedslice dashboard', 'dashboard.js', coordinator)],
    ['site.html', pageHtml('fedslice site', 'site.js', coordinator)],
  ]);
  for (const name of await readdir(FOLDER)) files.set(name, await readFile(new URL(name, FOLDER)));
  return files;
}
