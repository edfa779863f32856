// Compiles packages/ into a fresh dist/, so that no file of a deleted source is ever packed.
import { spawnSync } from 'node:child_process';
import { chmodSync, rmSync } from 'node:fs';
import { createRequire } from 'node:module';
import { buildCommand } from './build-command.js';
import { buildKernels } from './build-kernels.js';
import { buildPages } from './build-pages.js';

rmSync('dist', { recursive: true, force: true });
await buildKernels();
const tsc = createRequire(import.meta.url).resolve('typescript/bin/tsc');
const { status } = spawnSync(process.execPath, [tsc], { stdio: 'inherit' });
if (status !== 0) process.exit(status ?? 1);
await Promise.all([buildCommand(), buildPages()]);
chmodSync('dist/cli/src/main.js', 0o755);
