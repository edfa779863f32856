import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import ts from 'typescript';
import { expect, it } from 'vitest';
import { createProgram } from '../../packages/cli/src/program.js';
import { fedslice, ROOT } from '../support/cli.js';

// A release may add lines to these files. Removing or changing one breaks its users' programs.
const pinned = (lines, name) =>
  expect(`${lines.join('\n')}\n`).toMatchFileSnapshot(`../fixtures/api/${name}.txt`);

const FULL = ts.TypeFormatFlags.NoTruncation | ts.TypeFormatFlags.UseAliasDefinedOutsideCurrentScope;

function declarations(checker, exported) {
  const symbol = exported.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(exported) : exported;
  const text = (type, flags = 0) => checker.typeToString(type, undefined, FULL | flags);
  const members = (type, joint) =>
    type
      .getProperties()
      .filter(
        ({ name, declarations }) =>
          /^\w/.test(name) && declarations?.[0].getSourceFile().fileName.includes('/dist/'),
      )
      .map(
        (member) =>
          `${symbol.name}${joint}${member.name}${member.flags & ts.SymbolFlags.Optional ? '?' : ''}: ${text(checker.getTypeOfSymbol(member))}`,
      );
  const [value, declared] = [checker.getTypeOfSymbol(symbol), checker.getDeclaredTypeOfSymbol(symbol)];
  if (symbol.flags & ts.SymbolFlags.Function)
    return value
      .getCallSignatures()
      .map((each) => symbol.name + checker.signatureToString(each, undefined, FULL));
  if (symbol.flags & ts.SymbolFlags.Class) {
    const constructors = value
      .getConstructSignatures()
      .filter(
        ({ declaration }) =>
          declaration && !(ts.getCombinedModifierFlags(declaration) & ts.ModifierFlags.Private),
      );
    return [
      `class ${symbol.name}`,
      ...constructors.map((each) => `new ${symbol.name}${checker.signatureToString(each, undefined, FULL)}`),
      ...members(value, '.'),
      ...members(declared, '#'),
    ];
  }
  return symbol.flags & ts.SymbolFlags.Interface
    ? [`interface ${symbol.name}`, ...members(declared, '#')]
    : [`type ${symbol.name} = ${text(declared, ts.TypeFormatFlags.InTypeAlias)}`];
}

it('the library has these names and types', async () => {
  const { exports } = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8'));
  const entries = Object.entries(exports).flatMap(([entry, { types, browser }]) => [
    ...(types ? [[`fedslice${entry.slice(1)}`, join(ROOT, types)]] : []),
    ...(browser ? [[`fedslice${entry.slice(1)}, in a browser`, join(ROOT, browser.types)]] : []),
  ]);
  const program = ts.createProgram(
    entries.map(([, file]) => file),
    { strict: true, module: ts.ModuleKind.NodeNext, types: [] },
  );
  const checker = program.getTypeChecker();
  const lines = entries.flatMap(([entry, file]) => [
    entry,
    ...checker
      .getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(file)))
      .toSorted((a, b) => (a.name < b.name ? -1 : 1))
      .flatMap((exported) => declarations(checker, exported))
      .map((line) => `  ${line.replace(/import\("[^"]+"(, \{.*?\} \})?\)\./g, '')}`),
  ]);
  await pinned(lines, 'library');
});

it('the command has these arguments and flags', async () => {
  const linesOf = (command, above) => {
    const name = [...above, command.name()];
    const taken = command.registeredArguments.map((each) =>
      each.required ? `<${each.name()}>` : `[${each.name()}]`,
    );
    return [
      [...name, ...taken].join(' '),
      ...command.options.map(({ flags, mandatory }) => `  ${flags}${mandatory ? ' (required)' : ''}`).sort(),
      ...command.commands.flatMap((inner) => linesOf(inner, name)),
    ];
  };
  await pinned(linesOf(createProgram(), []), 'commands');
});

it('the methods have these options', async () => {
  const values = (schema) =>
    schema.anyOf?.map(values).join('|') ?? schema.enum?.join('|') ?? schema.const ?? schema.type;
  const methods = JSON.parse((await fedslice('methods', '--json')).stdout);
  const lines = methods.flatMap(({ name, options }) => [
    name,
    ...Object.entries(options)
      .map(
        ([option, schema]) =>
          `  ${option}: ${values(schema)}${'default' in schema ? ` = ${JSON.stringify(schema.default)}` : ''}`,
      )
      .sort(),
  ]);
  await pinned(lines, 'methods');
});
