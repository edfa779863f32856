import { InputError } from '../../core/src/entries/base.js';
import { nameFinder } from '../../core/src/entries/data.js';
import {
  checkOptionNames,
  defaultMethod,
  describeMethod,
  findMethod,
  optionFromText,
  type FitOptions,
  type MethodDescription,
} from '../../core/src/entries/fit.js';
import { readBounds, readModel } from './files.js';

export interface ColumnFlags {
  features?: string[];
  exclude?: string[];
  categorical?: string[];
}

/** What `fit` and `submit` share. Flags that are not listed have the names of their options. */
export interface MethodFlags extends ColumnFlags {
  method?: string;
  response?: string;
  set?: string[];
  epsilon?: number;
  bounds?: string;
  resume?: string;
}

/** Of `option=value`, where `max-iterations` stands for `maxIterations`. */
export function optionName(assignment: string): string {
  return assignment
    .split('=')[0]
    .trim()
    .replace(/-(\w)/g, (_, letter: string) => letter.toUpperCase());
}

/** Reads `--set option=value` flags. The method's schema checks the values later. */
export function methodOptions(
  method: MethodDescription,
  assignments: readonly string[],
): Record<string, unknown> {
  const options: Record<string, unknown> = {};
  const linked = method.responses.length > 0 && !method.private;
  const known: MethodDescription['options'] = {
    ...method.options,
    ...(linked && { storeLink: { type: 'boolean' } }),
  };
  for (const assignment of assignments) {
    const [, typed, text] = /^([^=]+)=(.*)$/s.exec(assignment)?.map((part) => part.trim()) ?? [];
    if (typed === undefined)
      throw new InputError('bad-option', `--set needs option=value, but got "${assignment}".`);
    const name = optionName(typed);
    if (name === 'dimension')
      throw new InputError('unknown-option', `The dimension has a flag of its own. Use --dimension ${text}.`);
    checkOptionNames(method.name, [name], Object.keys(known));
    if (name in options) throw new InputError('bad-option', `--set gives ${name} twice. Give it once.`);
    options[name] = optionFromText(known[name], text);
  }
  return options;
}

/** Reads `a,b` flags. A flag that is one column's whole name stays whole, even with a comma in it. */
export function columnList(
  flags: readonly string[] | undefined,
  known: readonly string[],
): string[] | undefined {
  const find = nameFinder(known);
  return flags?.flatMap((flag) =>
    find(flag) !== undefined
      ? [flag]
      : flag
          .split(',')
          .map((name) => name.trim())
          .filter(Boolean),
  );
}

export function columnOptions(
  { features, exclude, categorical }: ColumnFlags,
  known: readonly string[],
): ColumnFlags {
  return {
    features: columnList(features, known),
    exclude: columnList(exclude, known),
    categorical: columnList(categorical, known),
  };
}

export function checkCompare({ compare, resume }: MethodFlags & { compare?: boolean }): void {
  if (compare && resume !== undefined)
    throw new InputError(
      'bad-option',
      '--compare fits afresh on held-out rows, so it cannot go with --resume.',
    );
}

/** The library's options for these flags, given the columns that there are. */
export function fitOptions(
  { set = [], bounds, resume: path, ...flags }: MethodFlags,
  known: readonly string[],
): FitOptions {
  const resume = path === undefined ? undefined : readModel(path);
  const method = describeMethod(findMethod(flags.method ?? resume?.method ?? defaultMethod(flags)));
  if (!resume && method.responses.length > 0 && flags.response === undefined) {
    throw new InputError('bad-option', `${method.name} needs --response, the column to explain.`);
  }
  return {
    ...flags,
    resume,
    response: flags.response && columnList([flags.response], known),
    bounds: readBounds(bounds),
    ...methodOptions(method, set),
    ...columnOptions(flags, known),
  };
}
