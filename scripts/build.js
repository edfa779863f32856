// Compiles packages/ into a fresh dist/, so that no file of a deleted source is ever packed.
import { spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import {
  chmodSync,
  copyFileSync,
  existsSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { buildCommand } from './build-command.js';
import { buildKernels } from './build-kernels.js';
import { buildPages } from './build-pages.js';

/** Holds the hash of what dist/ was built from. It is written last. */
const STAMP = 'dist/.sources';

function hashOfSources() {
  const folders = ['scripts', ...readdirSync('packages').map((name) => join('packages', name, 'src'))];
  const files = folders
    .flatMap((folder) => readdirSync(folder, { recursive: true }).map((name) => join(folder, name)))
    .concat('package.json', 'package-lock.json', 'tsconfig.json')
    .filter((file) => statSync(file, { throwIfNoEntry: false })?.isFile());
  const hash = createHash('sha256');
  for (const file of files.sort()) hash.update(`${file}\0`).update(readFileSync(file));
  return hash.digest('hex');
}

await buildKernels();
const sources = hashOfSources();
if (existsSync(STAMP) && readFileSync(STAMP, 'utf8') === sources) process.exit(0);

rmSync('dist', { recursive: true, force: true });
// `npm run typecheck` checks the types, which takes several times as long as compiling them.
const tsc = createRequire(import.meta.url).resolve('typescript/bin/tsc');
const { status } = spawnSync(process.execPath, [tsc, '--noCheck'], { stdio: 'inherit' });
if (status !== 0) process.exit(status ?? 1);
// It tells bundlers to take from an entry only what is used.
copyFileSync('packages/core/src/entries/package.json', 'dist/core/src/entries/package.json');
await Promise.all([buildCommand(), buildPages()]);
chmodSync('dist/cli/src/main.js', 0o755);
writeFileSync(STAMP, sources);
