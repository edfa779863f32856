import { counted, InputError, listNames } from '../base/errors.js';
import { levelKey } from '../data/cells.js';
import { assembleCohort, type Cohort, type CohortRules } from '../data/cohort.js';
import type { ColumnSpec } from '../data/column.js';
import { nameFinder, nameKey } from '../data/names.js';
import { columnNames, expandFeatures, responseSpecs, type Schema } from '../data/schema.js';
import type { Table } from '../data/table.js';
import { findMethod, METHODS } from '../methods/registry.js';
import { checkModel } from '../model/model-file.js';
import type { FitOptions } from './options.js';
import { checkState, type EarlierModel } from './saved-state.js';

/** Settings that leave the saved sums their meaning. */
const FREE = ['minSiteRows', 'minGroupRows', 'aggregation'];
/** These say how one set of files is read, so they do not carry over to a job. */
const OF_FILES = ['siteColumn', 'categorical', 'na'];
/** Nor does `update`: a removal is asked for each time. */
const ONCE = [...OF_FILES, 'update'];

function comparable(name: string, value: unknown): string | undefined {
  const key = (entry: unknown): unknown => (typeof entry === 'string' ? nameKey(entry) : entry);
  if (!Array.isArray(value)) return JSON.stringify(key(value));
  return JSON.stringify(['features', 'exclude'].includes(name) ? value.map(key).sort() : value.map(key));
}

/**
 * The options with the earlier model's in place of the defaults.
 *
 * @throws {@link InputError} if the model cannot be resumed with them.
 */
export function resumedOptions(asked: FitOptions): { options: FitOptions; earlier?: EarlierModel } {
  if (asked.resume === undefined) return { options: asked };
  const model = checkModel(asked.resume);
  if ((asked.method ?? model.method) !== model.method) {
    throw new InputError(
      'bad-model',
      `The model to resume is of ${model.method}, not of ${asked.method}. Give a model of that method, or leave the method out.`,
    );
  }
  const method = findMethod(model.method);
  if (method.private || !method.resumable) {
    const able = METHODS.filter((other) => !other.private && other.resumable).map(({ name }) => name);
    throw new InputError(
      'bad-model',
      `A model of ${method.name} cannot be resumed. Fit again on all rows, or use ${able.join(' or ')}.`,
    );
  }
  if (asked.holdOut !== undefined)
    throw new InputError('bad-option', 'A resumed fit cannot be a trial. Leave out holdOut or resume.');
  const earlier = checkState(model, method.resumable);
  const kept: FitOptions = { ...model.options, response: model.response };
  const free = [...FREE, ...ONCE, ...method.resumable.free];
  const fixed = new Set([...Object.keys(kept), ...Object.keys(method.options.shape), 'features', 'exclude']);
  const given = Object.entries(asked).filter(([, value]) => value !== undefined && value !== null);
  for (const [name, value] of given) {
    if (!fixed.has(name) || free.includes(name) || comparable(name, value) === comparable(name, kept[name]))
      continue;
    const was = kept[name] === undefined ? 'was not set' : `was ${JSON.stringify(kept[name])}`;
    throw new InputError(
      'bad-option',
      `The option ${name} ${was} in the model to resume, and cannot change. Leave it out, or fit again on all rows.`,
    );
  }
  const carried = Object.entries(kept).filter(([name]) => !ONCE.includes(name));
  const start = { method: model.method, seed: model.seed };
  return { options: { ...start, ...Object.fromEntries([...carried, ...given]) }, earlier };
}

function otherColumns(cause: string): InputError {
  return new InputError('bad-data', `${cause} Give it the columns that it had, or fit again on all rows.`);
}

function lacking(names: readonly string[]): InputError {
  return otherColumns(`The model to resume uses ${listNames(names)}, which the new rows do not have.`);
}

/** @throws {@link InputError} unless the schema has the earlier model's columns, types, levels and classes. */
export function checkResumedSchema({ state }: EarlierModel, schema: Schema): void {
  const names = new Set(expandFeatures(schema.features).map(({ name }) => name));
  const lost = state.features.map(({ name }) => name).filter((name) => !names.has(name));
  if (lost.length > 0) throw lacking(lost);
  const specs = responseSpecs(schema);
  const changed = state.labels.find(
    ({ levels }, i) => JSON.stringify(levels) !== JSON.stringify(specs.at(i)?.levels),
  );
  if (changed) throw otherColumns(`"${changed.name}" has another type or other classes than in the model.`);
}

/** A simulation's new rows, under the earlier model's columns and levels. A new level follows the known ones. */
export function resumedCohort(
  { state, categories }: EarlierModel,
  inputs: readonly Table[],
  rules: CohortRules,
  notice: (message: string) => void,
): Cohort {
  const columns = [...new Set(state.features.map(({ column }) => column))];
  const all = columnNames(inputs);
  const lost = columns.filter((name) => !all.includes(name));
  if (lost.length > 0) throw lacking(lost);
  const labels = state.labels.map(({ name }) => name);
  const known = new Set([...columns, ...labels, ...(rules.exclude ?? []), rules.siteColumn]);
  const extra = rules.features ? [] : all.filter((name) => !known.has(name));
  if (extra.length > 0)
    notice(`Left out ${counted(extra.length, 'column')} that the model does not use: ${listNames(extra)}.`);

  const levels = new Map<string, string[]>();
  for (const { column, level } of state.features)
    if (level !== undefined) levels.set(column, [...(levels.get(column) ?? []), level]);
  for (const category of categories) levels.set(category.column, category.levels);
  const classes = state.labels.filter((spec) => spec.levels).map(({ name }) => name);
  const cohort = assembleCohort(
    inputs,
    { ...rules, features: columns, exclude: undefined, categorical: [...levels.keys(), ...classes] },
    notice,
  );
  const key = levelKey(cohort.tables);
  const drafted = new Map(
    [...cohort.schema.features, ...responseSpecs(cohort.schema)].map((spec) => [spec.name, spec.levels]),
  );
  const newLevels = ({ name, levels: before }: ColumnSpec): string[] => {
    if (!before && drafted.get(name)) throw otherColumns(`"${name}" had numbers, and now has text.`);
    const find = nameFinder(before ?? [], key);
    return drafted.get(name)?.filter((level) => find(level) === undefined) ?? [];
  };
  const changed = state.labels.find((spec) => newLevels(spec).length > 0);
  if (changed)
    throw new InputError(
      'bad-data',
      `"${changed.name}" has a class that the model to resume has not seen. Fit again on all rows.`,
    );
  const place = new Map(all.map((name, j) => [name, j]));
  const features = columns
    .sort((a, b) => (place.get(a) ?? 0) - (place.get(b) ?? 0))
    .map((name): ColumnSpec => {
      const before = levels.get(name);
      const added = newLevels({ name, levels: before });
      return before ? { name, levels: [...before, ...added] } : { name };
    });
  const [response, ...more] = state.labels;
  return { ...cohort, schema: { features, response, labels: more } };
}
