// Bundles the command and the threads over their compiled files. Loading some 500 modules one by one would take longer than most fits.
import { readFileSync } from 'node:fs';
import { dirname, posix, relative, sep } from 'node:path';
import { build } from 'esbuild';

const ENTRIES = [
  'dist/cli/src/main.js',
  'dist/client/src/node/engine-thread.js',
  'dist/client/src/node/parquet-process.js',
  'dist/node/src/helper-thread.js',
  'dist/server/src/fit-thread.js',
];

const placedIn = (folder) => ({
  name: 'command',
  setup(bundler) {
    // zod alone has a hundred modules. Other libraries stay as they were installed.
    bundler.onResolve({ filter: /^[^.]/ }, ({ path }) => (path === 'zod' ? undefined : { external: true }));
    // Threads and pages are found from where each file was compiled to.
    bundler.onLoad({ filter: /\.js$/ }, ({ path }) => {
      const own = posix.join(...relative(folder, dirname(path)).split(sep), 'file.js');
      return {
        contents: readFileSync(path, 'utf8').replaceAll(
          'import.meta.url',
          `new URL('${own}', import.meta.url)`,
        ),
      };
    });
  },
});

function bundle(entry) {
  return build({
    entryPoints: [`./${entry}`],
    outdir: dirname(entry),
    allowOverwrite: true,
    bundle: true,
    splitting: true,
    format: 'esm',
    platform: 'node',
    plugins: [placedIn(dirname(entry))],
    logLevel: 'warning',
  });
}

export async function buildCommand() {
  await Promise.all(ENTRIES.map(bundle));
}
