import { InputError, listNames, suggest } from '../errors.js';
import { sum } from '../linalg/vector.js';
import { compareLevels, levelsOf, numbersOf, readColumn } from './cells.js';
import type { Table } from './table.js';

/** Declared bounds, and the value that a gap takes in a private fit. */
export interface Range {
  min: number;
  max: number;
  fill: number;
}

/** A numeric column, or a category with its levels in order. */
export interface ColumnSpec {
  name: string;
  levels?: string[];
  bounds?: Range;
}

/** The columns that all sites agree on. It is public. */
export interface Schema {
  features: ColumnSpec[];
  response?: ColumnSpec;
}

/** A numeric column, or the indicator of one level of a category. */
export interface Feature {
  name: string;
  column: string;
  level?: string;
}

export interface ColumnChoice {
  response?: string;
  siteColumn?: string;
  features?: string[];
  exclude?: string[];
  categorical?: string[];
}

const MAX_LEVELS = 100;

export function levelName(column: string, level: string): string {
  return `${column}=${level}`;
}

export function expandFeatures(specs: readonly ColumnSpec[]): Feature[] {
  const features = specs.flatMap(({ name, levels }): Feature[] =>
    levels
      ? levels.map((level) => ({ name: levelName(name, level), column: name, level }))
      : [{ name, column: name }],
  );
  const seen = new Set<string>();
  for (const { name } of features) {
    if (seen.has(name))
      throw new InputError('bad-data', `"${name}" names both a column and a level. Rename the column.`);
    seen.add(name);
  }
  return features;
}

/** The names of the feature columns, after checking every name that the user gave. */
export function chooseColumns(tables: readonly Table[], choice: ColumnChoice): string[] {
  const { response, siteColumn, features, exclude = [], categorical = [] } = choice;
  const all = new Set(tables.flatMap((table) => table.columns));
  for (const name of [response, siteColumn, ...(features ?? []), ...exclude, ...categorical]) {
    if (name === undefined || all.has(name)) continue;
    throw new InputError('unknown-column', `There is no column "${name}". ${suggest(name, [...all])}`);
  }
  const reserved = [response, siteColumn].filter((name) => name !== undefined);
  const twice = reserved.find((name, i) => features?.includes(name) || reserved.indexOf(name) < i);
  if (twice !== undefined) {
    throw new InputError(
      'bad-option',
      `"${twice}" can be only one of a feature, the response and the site column.`,
    );
  }
  const chosen = [...new Set(features ?? all)].filter(
    (name) => !exclude.includes(name) && !reserved.includes(name),
  );
  for (const name of [...reserved, ...chosen]) {
    const lacking = tables.filter((table) => !table.has(name)).map((table) => table.name);
    if (lacking.length === 0) continue;
    const remedy =
      name === response ? 'Name it alike at every site' : 'Name it alike at every site, or exclude it';
    throw new InputError(
      'unknown-column',
      `The column "${name}" is missing from ${listNames(lacking)}. ${remedy}.`,
    );
  }
  return chosen;
}

/** Undefined for text with so many values that it names rows rather than groups. */
function describeColumn(tables: readonly Table[], name: string, declared: boolean): ColumnSpec | undefined {
  const columns = tables.map((table) => readColumn(table, name));
  const present = sum(columns.map((column) => column.present));
  const words = sum(columns.map((column) => column.words.size));
  if (!declared && words * 2 <= present) {
    tables.forEach((table, i) => numbersOf(table, name, columns[i]));
    return { name };
  }
  const levels = [...new Set(columns.flatMap(levelsOf))].filter((level) => level !== undefined);
  const numeric = columns.findIndex((column) => column.present > 0 && column.words.size === 0);
  if (!declared && numeric >= 0) {
    throw new InputError(
      'bad-data',
      `"${name}" holds numbers in ${tables[numeric].name} but text at other sites. ` +
        'Code it alike at every site, exclude it, or declare it categorical.',
    );
  }
  if (levels.length > MAX_LEVELS || (!declared && levels.length > Math.max(2, present / 2))) return undefined;
  return { name, levels: levels.sort(compareLevels) };
}

/** Types and levels over all tables, and the columns that look like identifiers. */
export function draftSchema(
  tables: readonly Table[],
  names: readonly string[],
  { response, categorical = [] }: ColumnChoice,
): { schema: Schema; identifiers: string[] } {
  const describe = (name: string): ColumnSpec | undefined =>
    describeColumn(tables, name, categorical.includes(name));
  const specs = names.map(describe);
  const schema: Schema = { features: specs.filter((spec) => spec !== undefined) };
  if (response !== undefined) {
    schema.response = describe(response);
    if (!schema.response) {
      throw new InputError(
        'bad-data',
        `The response "${response}" has too many different values to be classes. ` +
          `It must be numbers, or at most ${MAX_LEVELS} classes that repeat.`,
      );
    }
  }
  return { schema, identifiers: names.filter((_, j) => !specs[j]) };
}
