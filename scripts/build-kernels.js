// Compiles packages/core/assembly into a module that carries the WebAssembly as text, so that it needs no fetch or file.
import { createHash } from 'node:crypto';
import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';

const SOURCE = 'packages/core/assembly';
const TARGET = 'packages/core/src/simd/binary.ts';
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

export async function buildKernels() {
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
  if (existsSync(TARGET) && readFileSync(TARGET, 'utf8').startsWith(head)) return;
  const { default: asc } = await import('assemblyscript/asc');
  let bytes;
  const { error } = await asc.main([`${SOURCE}/index.ts`, '--outFile', 'kernels.wasm', ...FLAGS], {
    stderr: process.stderr,
    // Decorators on functions are not TypeScript, so the source has them as comments, which the linter can read.
    readFile: (path) =>
      existsSync(path) ? readFileSync(path, 'utf8').replaceAll('// @inline', '@inline') : null,
    writeFile: (_, content) => void (bytes = content),
  });
  if (error) throw error;
  writeFileSync(TARGET, `${head}export const BINARY: string = '${Buffer.from(bytes).toString('base64')}';\n`);
}
