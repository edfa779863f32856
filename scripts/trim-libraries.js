// Leaves out of the pages the parts of libraries that a site never runs, and that a bundler cannot tell are unused.
import { readFileSync } from 'node:fs';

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
    // Each schema carries its own conversion to JSON Schema. Only the dashboard converts, by `z.toJSONSchema`, which brings all.
    bundler.onLoad({ filter: /zod.v4.classic.schemas\.js$/ }, ({ path }) =>
      replaced(path, [
        [/^ *inst\._zod\.processJSONSchema = .*processors\..*;$/gm, ''],
        [/create(Standard|To)JSONSchemaMethod\(this, [^)]*\)/g, 'undefined'],
        [/^import .*(json-schema-processors|to-json-schema)\.js";$/gm, ''],
      ]),
    );
  },
};
