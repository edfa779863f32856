import { InputError, listNames, suggest } from '../base/errors.js';
import { distinct } from '../base/lists.js';
import { columnType, MAX_LEVELS } from './column-types.js';
import type { ColumnSpec } from './column.js';
import { commonSpellings, nameFinder, nameKey } from './names.js';
import { PLAIN_NUMBER } from './numbers.js';
import { labelColumns, ROLE_OPTIONS, type Roles } from './roles.js';
import type { Table } from './table.js';

/** The columns that all sites agree on. It is public. */
export interface Schema {
  /** Instruments are among them. */
  features: ColumnSpec[];
  response?: ColumnSpec;
  /** Further responses, then the population or the prior state. */
  labels?: ColumnSpec[];
}

/** In the order of a site's `responses`. */
export function responseSpecs({ response, labels = [] }: Schema): ColumnSpec[] {
  return response ? [response, ...labels] : labels;
}

/** A numeric column, or the indicator of one level of a category. */
export interface Feature {
  name: string;
  column: string;
  level?: string;
}

export interface ColumnChoice extends Roles {
  response?: string;
  siteColumn?: string;
  features?: string[];
  exclude?: string[];
  categorical?: string[];
  /** The method explains only classes, so a few whole numbers in the response are their codes. */
  classesOnly?: boolean;
}

/** More different numbers than this are a count or a measurement, unless their column is declared categorical. */
export const MAX_STATE_CODES = 20;

const NAMING_OPTIONS = [
  'response',
  'siteColumn',
  'features',
  'exclude',
  'categorical',
  ...Object.keys(ROLE_OPTIONS),
];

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

/** The columns of all tables, each spelt as most of them spell it. Names that one table tells apart stay apart. */
export function columnNames(tables: readonly Table[]): string[] {
  const [first = [], ...others] = tables.map((table) => table.columns);
  if (others.every((own) => own.length === first.length && own.every((name, j) => name === first[j])))
    return first;
  const keys = tables.map((table) => table.columns.map(nameKey));
  const twice = new Set(
    keys.flatMap((own) => (distinct(own) ? [] : own.filter((key, j) => own.indexOf(key) < j))),
  );
  const counts = tables.map((table) => new Map(table.columns.map((name) => [name, table.rowCount])));
  return commonSpellings(counts, (name) => (twice.has(nameKey(name)) ? `\0${name}` : nameKey(name)));
}

/** The choice, with its names spelt as the known ones are. A name that matches none is left for {@link chooseColumns} to refuse. */
export function respell<Choice extends object>(choice: Choice, known: readonly string[]): Choice {
  const find = nameFinder(known);
  const spelt = (name: unknown): unknown => (typeof name === 'string' ? (find(name) ?? name) : name);
  const named = Object.entries(choice).filter(([option]) => NAMING_OPTIONS.includes(option));
  return {
    ...choice,
    ...Object.fromEntries(
      named.map(([option, value]) => [option, Array.isArray(value) ? value.map(spelt) : spelt(value)]),
    ),
  };
}

/** The names of the feature columns, after checking every name that the user gave. */
export function chooseColumns(tables: readonly Table[], choice: ColumnChoice): string[] {
  const { response, siteColumn, features, exclude = [], categorical = [], instruments = [] } = choice;
  const all = new Set(columnNames(tables));
  const reserved = [response, ...labelColumns(choice), siteColumn].filter((name) => name !== undefined);
  const wanted = [...(features ?? []), ...instruments];
  for (const name of [...reserved, ...wanted, ...exclude, ...categorical]) {
    if (all.has(name)) continue;
    throw new InputError('unknown-column', `There is no column "${name}". ${suggest(name, [...all])}`);
  }
  const twice = reserved.find((name, i) => wanted.includes(name) || reserved.indexOf(name) < i);
  if (twice !== undefined) {
    throw new InputError(
      'bad-option',
      `"${twice}" can be only one of a feature or instrument, a response, the ${choice.priorState === undefined ? 'population' : 'prior state'} and the site column.`,
    );
  }
  const chosen = [...new Set([...(features ?? all), ...instruments])].filter(
    (name) => (instruments.includes(name) || !exclude.includes(name)) && !reserved.includes(name),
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

/** A measurement would make as many states as it has values. */
function checkStates(tables: readonly Table[], name: string, declared: boolean): void {
  const found = columnType(tables, name, 'categorical');
  if (found.type === 'category') {
    const codes = found.levels.filter((level) => PLAIN_NUMBER.test(level)).map(Number);
    if (declared || (codes.length <= MAX_STATE_CODES && codes.every(Number.isInteger))) return;
  }
  throw new InputError(
    'bad-data',
    `This method needs states, but "${name}" is continuous or has too many different values. Code it as text or as at ` +
      `most ${MAX_STATE_CODES} whole numbers, or declare it categorical if it has at most ${MAX_LEVELS} states. ` +
      'For a numeric response, use fedssir.',
  );
}

/** Types and levels over all tables. Identifiers and dates are left out, with a notice. */
export function draftSchema(
  tables: readonly Table[],
  names: readonly string[],
  choice: ColumnChoice,
  notice: (message: string) => void,
): Schema {
  const { response, features = [], moreResponses = [], instruments = [], population } = choice;
  const wanted = new Set([response, ...features, ...moreResponses, ...instruments]);
  const states = choice.classesOnly ? [response, population].filter((name) => name !== undefined) : [];
  for (const name of states) checkStates(tables, name, choice.categorical?.includes(name) ?? false);
  const categorical = [...(choice.categorical ?? []), ...states, population];
  const describe = (name: string): ColumnSpec & { type: string } => ({
    name,
    ...columnType(
      tables,
      name,
      categorical.includes(name) ? 'categorical' : wanted.has(name) ? 'wanted' : undefined,
    ),
  });
  const described = names.map(describe);
  const explained = (name: string): ColumnSpec => {
    const spec = describe(name);
    if (spec.type === 'date')
      throw new InputError(
        'bad-data',
        `The response "${name}" holds dates. Turn them into numbers, such as days since admission.`,
      );
    if (spec.type !== 'identifier') return spec;
    throw new InputError(
      'bad-data',
      `The response "${name}" has too many different values to be classes. It must be numbers, or at most ${MAX_LEVELS} classes that repeat.`,
    );
  };
  const leftOut = {
    identifier: 'text with too many different values to be a category',
    date: 'dates and times',
  };
  for (const [kind, what] of Object.entries(leftOut)) {
    const found = described.filter(({ type }) => type === kind).map(({ name }) => name);
    if (found.length > 0) notice(`Left out ${what}: ${listNames(found)}.`);
  }
  const specOf = ({ name, levels }: ColumnSpec): ColumnSpec => (levels ? { name, levels } : { name });
  return {
    features: described.filter(({ type }) => !(type in leftOut)).map(specOf),
    response: response === undefined ? undefined : specOf(explained(response)),
    labels: labelColumns(choice).map(explained).map(specOf),
  };
}
