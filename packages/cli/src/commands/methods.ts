import {
  describeMethod,
  findMethod,
  METHODS,
  type MethodDescription,
} from '../../../core/src/entries/fit.js';
import { alignColumns, printLines, wrap } from '../text.js';

type OptionSchema = MethodDescription['options'][string];

function values(schema: OptionSchema): string {
  if (schema.anyOf) return schema.anyOf.map(values).join('|');
  if (schema.enum) return schema.enum.join('|');
  if (schema.const !== undefined) return String(schema.const);
  if (schema.type === 'array') return 'a,b,...';
  return schema.type === 'boolean' ? 'true|false' : String(schema.type).toUpperCase();
}

function details({ name, summary, citation, options, reveals, private: noisy }: MethodDescription): string[] {
  const optionLines = Object.entries(options).flatMap(([option, schema]) => [
    `  --set ${option}=${values(schema)}${schema.default === undefined || JSON.stringify(schema.default) === '[]' ? '' : `  (default: ${JSON.stringify(schema.default).replaceAll('"', '')})`}`,
    ...wrap(schema.description ?? '', '      '),
  ]);
  return [
    ...wrap(`${name}: ${summary}.`),
    ...wrap(`${citation}.`),
    '',
    'Options',
    ...optionLines,
    '',
    noisy
      ? 'It needs --epsilon and bounds. Besides the number of rows, it may release these with noise'
      : "Besides each column's mean, variance and gaps, the coordinator may learn these over all sites",
    ...reveals.flatMap((item) => wrap(item, '  - ')),
  ];
}

export function runMethods(name: string | undefined, { json }: { json?: boolean }): void {
  const methods = (name === undefined ? METHODS : [findMethod(name)]).map(describeMethod);
  if (json) process.stdout.write(`${JSON.stringify(methods, null, 2)}\n`);
  else if (name !== undefined) printLines(details(methods[0]));
  else {
    const rows = methods.map((method) => [method.name, method.summary]);
    printLines([
      ...alignColumns(rows, 2),
      '',
      "`fedslice methods NAME` shows a method's options and what it reveals.",
    ]);
  }
}
