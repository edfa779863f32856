// ESLint rules for the core's layout. See docs/architecture.md.
import { existsSync, readFileSync, statSync } from 'node:fs';
import { dirname, relative, resolve, sep } from 'node:path';
import { fileURLToPath } from 'node:url';
import ts from 'typescript';

const CORE = fileURLToPath(new URL('../packages/core/src', import.meta.url));

/** Each imports only from those before it. */
const LAYERS = 'base math data protocol privacy statistics site model toolkit methods fit network'.split(' ');
const ENTRIES = ['index.ts', 'entries'];

function sourceOf(file, specifier) {
  if (!specifier.startsWith('.')) return undefined;
  const path = resolve(dirname(file), specifier).replace(/\.js$/, '.ts');
  return existsSync(`${path}x`) ? `${path}x` : path;
}

/** A rule that gives `faultOf` each import of a source file, of types too. */
function importRule(faultOf) {
  return {
    meta: { type: 'problem' },
    create(context) {
      const check = (node) => {
        const specifier = (node.source ?? node.argument?.literal)?.value;
        const imported = typeof specifier === 'string' && sourceOf(context.filename, specifier);
        const message = imported && faultOf(context.filename, imported);
        if (message) context.report({ node, message });
      };
      const kinds = [
        'ImportDeclaration',
        'ExportNamedDeclaration',
        'ExportAllDeclaration',
        'ImportExpression',
        'TSImportType',
      ];
      return Object.fromEntries(kinds.map((kind) => [kind, check]));
    },
  };
}

function layerFault(file, imported) {
  const [from, to] = [file, imported].map((path) => relative(CORE, path).split(sep));
  if (to[0] === '..') return undefined;
  if (from[0] === '..')
    return ENTRIES.includes(to[0]) ? undefined : 'Import the core through index.ts or entries/.';
  if (ENTRIES.includes(from[0])) return undefined;
  const [own, other] = [from[0], to[0]].map((folder) => LAYERS.indexOf(folder));
  if (own < 0 || other < 0 || other > own) return `${from[0]} may not import ${to[0]}.`;
  // The registry lies directly in methods/, and imports them all.
  if (from[0] !== 'methods' || to[0] !== 'methods' || from.length === 2) return undefined;
  const allowed = from[1] === to[1] && (to[2] === 'shared' || to[2] === from[2]);
  return allowed
    ? undefined
    : "A method imports only its own folder, its family's shared/ and the layers above.";
}

const known = new Map();

function importsOf(file) {
  const changed = statSync(file, { throwIfNoEntry: false })?.mtimeMs;
  if (changed === undefined) return [];
  if (known.get(file)?.changed !== changed) {
    const { importedFiles } = ts.preProcessFile(readFileSync(file, 'utf8'));
    known.set(file, {
      changed,
      imports: importedFiles.flatMap(({ fileName }) => sourceOf(file, fileName) ?? []),
    });
  }
  return known.get(file).imports;
}

/** The files from which no import leads back to the one that is being linted. */
let walked = { file: '', seen: new Set() };

function circleFault(file, imported) {
  if (walked.file !== file) walked = { file, seen: new Set() };
  const pathBack = (from) => {
    if (from === file) return [];
    if (walked.seen.has(from)) return undefined;
    walked.seen.add(from);
    for (const next of importsOf(from)) {
      const rest = pathBack(next);
      if (rest) return [relative(dirname(file), from), ...rest];
    }
    return undefined;
  };
  const path = pathBack(imported);
  if (path) walked.seen.clear();
  return path && `This import leads back here, through ${path.join(', ')}.`;
}

export default { rules: { layers: importRule(layerFault), 'no-circles': importRule(circleFault) } };
