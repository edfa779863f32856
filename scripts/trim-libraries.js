// Leaves out of the pages the parts of libraries that a site never runs, and that a bundler cannot tell are unused.
import { readFileSync } from 'node:fs';
import { resolve } from 'node:path';

const CONVERTER = resolve('node_modules/zod/v4/core/json-schema-processors.js');

/** An upgrade of the library may change the text, which must then fail the build. */
function replaced(path, changes) {
  let contents = readFileSync(path, 'utf8');
  for (const [pattern, replacement] of changes) {
    if (contents.search(pattern) < 0) throw new Error(`${path} no longer has ${pattern}.`);
    contents = contents.replace(pattern, replacement);
  }
  return { contents };
}

export const trimLibraries = {
  name: 'trim-libraries',
  setup(bundler) {
    // Connections are by WebSocket only.
    bundler.onLoad({ filter: /engine\.io-client.build.esm.index\.js$/ }, ({ path }) =>
      replaced(path, [[/^export \{.*\} from "\.\/transports\/(polling.*|webtransport)\.js";$/gm, '']]),
    );
    bundler.onLoad({ filter: /engine\.io-client.build.esm.transports.index\.js$/ }, ({ path }) =>
      replaced(path, [[/^.*\b(XHR|WT)\b.*$/gm, '']]),
    );
    bundler.onLoad({ filter: /socket\.io-client.build.esm.index\.js$/ }, ({ path }) =>
      replaced(path, [[/^export \{[^}]*\} from "engine\.io-client";$/m, '']]),
    );
    // Only the dashboard turns options into JSON Schema, so only its file may reach that code, and no schema carries its own.
    bundler.onLoad({ filter: /core.src.fit.describe\.ts$/ }, ({ path }) => ({
      ...replaced(path, [
        [/z\.toJSONSchema/, 'toJSONSchema'],
        [/^/, `import { toJSONSchema } from ${JSON.stringify(CONVERTER)};`],
      ]),
      loader: 'ts',
    }));
    bundler.onLoad({ filter: /zod.v4.(classic.external|core.index)\.js$/ }, ({ path }) =>
      replaced(path, [[/^export .*json-schema.*$/gm, '']]),
    );
    bundler.onLoad({ filter: /zod.v4.classic.schemas\.js$/ }, ({ path }) =>
      replaced(path, [
        [/^ *inst\._zod\.processJSONSchema = .*processors\..*;$/gm, ''],
        [/processors\.aggregateChecks\(inst\)/g, '({})'],
        [/create(Standard|To)JSONSchemaMethod\(this, [^)]*\)/g, 'undefined'],
        [/^import .*(json-schema-processors|to-json-schema)\.js";$/gm, ''],
      ]),
    );
  },
};
