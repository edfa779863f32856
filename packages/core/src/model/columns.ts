/** A category is one column of a table, and several features of a model. People count columns. */
import { counted } from '../base/errors.js';
import { levelName } from '../data/schema.js';
import type { Model } from './model.js';

/** The column of each feature that is a level. */
export function levelColumns({ categories }: Model): Map<string, string> {
  return new Map(
    categories.flatMap(({ column, levels }) => levels.map((level) => [levelName(column, level), column])),
  );
}

/** The columns behind these features, each once, in the features' order. */
export function columnsOf(model: Model, features: readonly string[]): string[] {
  const columnOf = levelColumns(model);
  return [...new Set(features.map((feature) => columnOf.get(feature) ?? feature))];
}

export function columnCounts(model: Model): { used: number; all: number } {
  return { used: columnsOf(model, model.selected).length, all: columnsOf(model, model.features).length };
}

/** What a list leaves off, as in "3 more columns" and "2 more levels". */
export function moreFeatures(model: Model, hidden: readonly string[]): string[] {
  const columnOf = levelColumns(model);
  const levels = hidden.filter((feature) => columnOf.has(feature)).length;
  return [
    ...(hidden.length > levels ? [counted(hidden.length - levels, 'more column')] : []),
    ...(levels > 0 ? [counted(levels, 'more level')] : []),
  ];
}

/** The heading of a count that a method made of features, whose names it did not keep. */
export function featuresHeading(model: Model): string {
  const { all } = columnCounts(model);
  return all < model.features.length ? 'columns and levels' : 'columns';
}
