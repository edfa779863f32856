import { numberSeries } from '../data/cells.js';
import { responseNames, toTable, type Dataset, type Rows } from '../data/dataset.js';
import { indicator, levelCodes } from '../data/encode.js';
import { levelName } from '../data/schema.js';
import type { Table } from '../data/table.js';
import { magnitude, matchPercent, UNITS_APART } from '../data/units.js';
import { counted, InputError, listNames } from '../errors.js';
import { dense, row, type Dense } from '../linalg/dense.js';
import { axpy, sum } from '../linalg/vector.js';
import { summaryOf, valueCounts } from '../series/aggregates.js';
import { whole } from '../series/series.js';
import { responsesOf } from './describe.js';
import type { Model } from './model.js';

export interface ApplyOptions {
  /** Is told of gaps and unknown levels. */
  onNotice?: (message: string) => void;
}

/** The further values that meant missing in the model's fit. */
export function missingValues({ options }: Model): string[] {
  return Array.isArray(options.na) ? options.na.map(String) : [];
}

/** With the missing values that the model was fitted with. */
export function asTable(model: Model, data: Dataset | Rows, name: string, response?: string): Table {
  const bare = Array.isArray(data) || (typeof data === 'object' && data !== null && 'to2DArray' in data);
  const given = bare ? { x: data as Rows } : (data as Dataset);
  const several = response !== undefined && responseNames(given).length > 1;
  return toTable(given, name, several ? responsesOf(model) : response, missingValues(model));
}

/** Fewer rows say little of a column's size. */
const TELLING_ROWS = 10;

/** Matches percentages to a model whose numbers had this magnitude, and points out a column that seems to have another unit. */
function inModelUnits(table: Table, name: string, typical: number, notice: (message: string) => void): Table {
  const telling = table.column(name).present >= TELLING_ROWS;
  const matched = telling || typical > 1 ? matchPercent(table, name, typical, 'in the model', notice) : table;
  const ratio = magnitude([matched.column(name)]) / typical;
  if (telling && ratio > 0 && Math.abs(Math.log(ratio)) > Math.log(UNITS_APART))
    notice(
      `In ${table.name}, ${name} is about ${Number(ratio.toPrecision(2))} times as large as in the model. Check its unit.`,
    );
  return matched;
}

/** K by rows. Only the selected columns are read. A gap counts as the model's mean. */
export function scoresOf(model: Model, given: Table, { onNotice }: ApplyOptions): Dense {
  let table = given;
  const levels = new Map(
    model.categories.flatMap((category) =>
      category.levels.map(
        (level, code) => [levelName(category.column, level), { ...category, code }] as const,
      ),
    ),
  );
  const scores = dense(model.dimension, table.rowCount);
  const gaps = new Map<string, number>();
  const unknown = new Map<string, number>();
  const countIn = (tally: Map<string, number>, column: string, found: number): void => {
    if (found > 0) tally.set(column, found);
  };
  model.features.forEach((feature, j) => {
    if (model.directions.every((direction) => direction[j] === 0)) return;
    const level = levels.get(feature);
    if (!level)
      table = inModelUnits(table, feature, Math.hypot(model.center[j], model.scale[j]), (message) =>
        onNotice?.(message),
      );
    const series = level ? levelCodes(table, level.column, level.levels) : numberSeries(table, feature);
    countIn(gaps, level?.column ?? feature, table.rowCount - summaryOf(series).count);
    if (level) countIn(unknown, level.column, valueCounts(series).get(-1) ?? 0);
    const values = whole(level ? indicator(series, level.code) : series);
    const centered = values.map((value) => (Number.isNaN(value) ? 0 : value - model.center[j]));
    model.directions.forEach((direction, k) => axpy(row(scores, k), direction[j], centered));
  });
  const overflow = scores.data.findIndex((score) => !Number.isFinite(score));
  if (overflow >= 0) {
    throw new InputError(
      'out-of-range',
      `${table.locate(overflow % table.rowCount)}: a value is too large to be scored.`,
    );
  }
  const report = (tally: Map<string, number>, noun: string, rule: string): void => {
    if (tally.size === 0) return;
    onNotice?.(
      `In ${table.name}, ${counted(sum([...tally.values()]), noun)} in ${listNames([...tally.keys()])} ${rule}.`,
    );
  };
  report(gaps, 'gap', "took the model's mean");
  report(unknown, 'cell', "had a level that the model lacks, and counted as none of the model's levels");
  return scores;
}
