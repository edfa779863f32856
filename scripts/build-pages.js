// Bundles the pages, their workers and the browser client into dist/pages.
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { basename, extname, relative, resolve } from 'node:path';
import { build } from 'esbuild';
import { trimLibraries } from './trim-libraries.js';

const common = { outdir: 'dist/pages', bundle: true, minify: true, target: 'es2022', logLevel: 'warning' };

/**
 * esbuild makes a file for each set of modules with the same importers, and many small files compress badly. If all that is
 * loaded later imports the whole of a site's engine, that stays in a few files.
 */
const ENGINE = [
  'client/src/site/engine.ts',
  'core/src/toolkit/slicing.ts',
  'core/src/toolkit/covariance.ts',
  'core/src/toolkit/options.ts',
  'core/src/site/pooled-counts.ts',
  'core/src/data/dataset.ts',
  'core/src/base/remote.ts',
  'core/src/base/format.ts',
]
  .map((file) => `import ${JSON.stringify(resolve('packages', file))};`)
  .join('');
const withEngine = (path) => ({
  // The file of records is loaded by a browser's site, and for the same reason imports all of it.
  contents:
    ENGINE + (path.endsWith('record-file.ts') ? "import './site.js';" : '') + readFileSync(path, 'utf8'),
  loader: extname(path).slice(1),
});
/** Every entry but Parquet's, and what they load later. */
const BESIDE_ENGINE =
  /(toolkit.method|own-view|report.(report|document)|src.client|main|(file|engine)-worker|moving|local-result|record-file|excel|stream.delimited)\.tsx?$/;

/**
 * A site needs a method's statistics and not its search, so each `fit.ts` is loaded when it is first called. The source
 * cannot say so, because Vite refuses a dynamic import in a worker.
 */
const lazyFits = {
  name: 'lazy-fits',
  setup(bundler) {
    bundler.onLoad({ filter: /methods.[\w-]+.[\w-]+.fit\.ts$/ }, ({ path, suffix }) =>
      suffix
        ? withEngine(path)
        : {
            contents: "export const fit = async (...given) => (await import('./fit.ts?real')).fit(...given);",
          },
    );
  },
};

/** A site and an analyst each enter the code of validation through one function, which is loaded in the same way. */
const lazyValidation = {
  name: 'lazy-validation',
  setup(bundler) {
    for (const [filter, name] of [
      [/validate.site\.ts$/, 'validationRules'],
      [/sign-validation\.ts$/, 'signValidation'],
    ])
      bundler.onLoad({ filter }, ({ path, suffix }) =>
        suffix
          ? withEngine(path)
          : {
              contents: `export const ${name} = async (...given) => (await import('./${basename(path)}?real')).${name}(...given);`,
            },
      );
  },
};

/** Replaces the list of methods with a loader for each. It reads the compiled list, so it runs after the compiler. */
const deferredMethods = {
  name: 'deferred-methods',
  setup(bundler) {
    bundler.onLoad({ filter: BESIDE_ENGINE }, ({ path }) => withEngine(path));
    bundler.onLoad({ filter: /methods.built-in\.ts$/ }, async () => {
      const list = new URL('../dist/core/src/methods/built-in.js', import.meta.url);
      const paths = [...readFileSync(list, 'utf8').matchAll(/from ["'](.+)["']/g)].map(([, path]) => path);
      const modules = await Promise.all(paths.map((path) => import(new URL(path, list))));
      const loaders = (await import(list)).BUILT_IN.map((method) => {
        const place = modules.findIndex((module) => Object.values(module).includes(method));
        const name = Object.keys(modules[place]).find((key) => modules[place][key] === method);
        return `['${method.name}', async () => (await import('${paths[place]}')).${name}]`;
      });
      return { contents: `export const BUILT_IN = [], DEFERRED = new Map([${loaders}]);` };
    });
  },
};

/** esbuild loads a file with everything that can reach it, so each importer gets only its own part of a core's entry. */
const narrowEntries = {
  name: 'narrow-entries',
  setup(bundler) {
    bundler.onResolve({ filter: /core.src.entries.\w+\.js$/ }, ({ path, importer, resolveDir }) => ({
      path: resolve(resolveDir, path.replace(/js$/, 'ts')),
      suffix: `?${relative('.', importer)}`,
    }));
    bundler.onLoad({ filter: /core.src.entries.\w+\.ts$/ }, ({ path, suffix }) => {
      const words = new Set(readFileSync(suffix.slice(1), 'utf8').match(/\w+/g));
      const exports = [...readFileSync(path, 'utf8').matchAll(/^export \{([^}]*)\} (from .*)/gm)];
      const wanted = exports.flatMap(([, names, source]) =>
        names.split(',').flatMap((name) => (words.has(name.trim()) ? `export { ${name} } ${source}` : [])),
      );
      return { contents: wanted.join('\n'), loader: 'ts' };
    });
  },
};

/** The licences of bundled libraries ask that their text travel with them. */
function licences(inputs) {
  const folders = new Set(
    inputs.flatMap((path) => /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(path)?.[0] ?? []),
  );
  return [...folders].sort().map((folder) => {
    const { name, version, license } = JSON.parse(readFileSync(`${folder}/package.json`, 'utf8'));
    const file = readdirSync(folder).find((entry) => /^licen[cs]e/i.test(entry));
    return `${name} ${version}\n\n${file ? readFileSync(`${folder}/${file}`, 'utf8') : license}`;
  });
}

export async function buildPages() {
  await build({
    ...common,
    entryPoints: ['packages/web/src/style.css', 'packages/web/src/icon.svg'],
    loader: { '.svg': 'copy' },
  });
  const { metafile } = await build({
    ...common,
    // A worker is found beside the file that starts it, so all share one folder and keep their names.
    entryPoints: {
      client: 'packages/web/src/client.ts',
      dashboard: 'packages/web/src/dashboard/main.tsx',
      site: 'packages/web/src/site/main.tsx',
      'file-worker': 'packages/web/src/site/file-worker.ts',
      'engine-worker': 'packages/client/src/browser/engine-worker.ts',
      'parquet-worker': 'packages/client/src/browser/parquet-worker.ts',
    },
    format: 'esm',
    splitting: true,
    plugins: [lazyFits, lazyValidation, deferredMethods, narrowEntries, trimLibraries],
    loader: { '.css': 'text' },
    // zod would try to compile its checks, which the content security policy reports as a violation.
    banner: { js: 'globalThis.__zod_globalConfig??={jitless:true};' },
    metafile: true,
  });
  writeFileSync('dist/pages/licenses.txt', licences(Object.keys(metafile.inputs)).join('\n\n\n'));
}
