// Compiles packages/core/assembly into a module that carries the WebAssembly as text, so that it needs no fetch or file.
import { createHash } from 'node:crypto';
import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';

const SOURCE = 'packages/core/assembly';
/** The second is for a memory that two threads share, which a page cannot have. */
const TARGETS = {
  'packages/core/src/math/simd/binary.ts': [],
  'packages/node/src/binary.ts': ['--enable', 'threads', '--sharedMemory', '--maximumMemory', '65536'],
};
const FLAGS = [
  '-O3',
  '--enable',
  'simd',
  '--runtime',
  'stub',
  '--noAssert',
  '--importMemory',
  '--noExportMemory',
  '--disableWarning',
  '112',
];

async function compile(target, flags) {
  const inputs = [
    ...readdirSync(SOURCE).map((name) => `${SOURCE}/${name}`),
    'node_modules/assemblyscript/package.json',
    new URL(import.meta.url),
  ];
  const hash = inputs
    .reduce((all, path) => all.update(readFileSync(path)), createHash('sha256'))
    .digest('hex');
  const head = `// Built from ${SOURCE}: ${hash}\n`;
  // The compiler takes seconds to start.
  if (existsSync(target) && readFileSync(target, 'utf8').startsWith(head)) return;
  const { default: asc } = await import('assemblyscript/asc');
  let bytes;
  const { error } = await asc.main([`${SOURCE}/index.ts`, '--outFile', 'kernels.wasm', ...FLAGS, ...flags], {
    stderr: process.stderr,
    // Decorators on functions are not TypeScript, so the source has them as comments, which the linter can read.
    readFile: (path) =>
      existsSync(path) ? readFileSync(path, 'utf8').replaceAll('// @inline', '@inline') : null,
    writeFile: (_, content) => void (bytes = content),
  });
  if (error) throw error;
  writeFileSync(target, `${head}export const BINARY: string = '${Buffer.from(bytes).toString('base64')}';\n`);
}

export async function buildKernels() {
  for (const [target, flags] of Object.entries(TARGETS)) await compile(target, flags);
}
