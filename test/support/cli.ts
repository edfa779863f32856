import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { afterAll } from 'vitest';

export { fedslice, MAIN, node } from './deployment.js';

export const ROOT = fileURLToPath(new URL('../../', import.meta.url));

/** A folder that is removed after the file's tests. */
export function scratch() {
  const folder = mkdtempSync(join(tmpdir(), 'fedslice-'));
  afterAll(() => rmSync(folder, { recursive: true }));
  const path = (name) => join(folder, name);
  const write = (name, content, options) => {
    writeFileSync(path(name), content, options);
    return path(name);
  };
  return { folder, path, write };
}

export function toCsv(rows) {
  return [Object.keys(rows[0]), ...rows.map(Object.values)].map((cells) => `${cells.join(',')}\n`).join('');
}
