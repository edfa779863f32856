// Bundles the command over its compiled files. Loading some 250 modules one by one would take longer than most fits.
import { readFileSync } from 'node:fs';
import { dirname, posix, relative, sep } from 'node:path';
import { build } from 'esbuild';

const FOLDER = 'dist/cli/src';

const plugin = {
  name: 'command',
  setup(bundler) {
    // zod alone has a hundred modules. Other libraries stay as they were installed.
    bundler.onResolve({ filter: /^[^.]/ }, ({ path }) => (path === 'zod' ? undefined : { external: true }));
    // Threads and pages are found from where each file was compiled to.
    bundler.onLoad({ filter: /\.js$/ }, ({ path }) => {
      const own = posix.join(...relative(FOLDER, dirname(path)).split(sep), 'file.js');
      return {
        contents: readFileSync(path, 'utf8').replaceAll(
          'import.meta.url',
          `new URL('${own}', import.meta.url)`,
        ),
      };
    });
  },
};

export async function buildCommand() {
  await build({
    entryPoints: [`./${FOLDER}/main.js`],
    outdir: FOLDER,
    allowOverwrite: true,
    bundle: true,
    splitting: true,
    format: 'esm',
    platform: 'node',
    plugins: [plugin],
    logLevel: 'warning',
  });
}
