import { counted, listNames } from '../base/errors.js';
import { numberSeries } from '../data/cells.js';
import { indicator, levelCodes } from '../data/encode.js';
import { levelName } from '../data/schema.js';
import { summaryOf, valueCounts } from '../data/series/aggregates.js';
import { whole } from '../data/series/series.js';
import type { Table } from '../data/table.js';
import { magnitude, matchPercent, UNITS_APART } from '../data/units.js';
import { sum } from '../math/linalg/vector.js';
import type { Model } from './model.js';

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

/**
 * The features at these places, one at a time, in their own units and with NaN at gaps. The values may be the table's
 * own, and must not be changed. Gaps and unknown levels are reported after the last.
 */
export function* featureColumns(
  model: Model,
  given: Table,
  places: readonly number[],
  notice: (message: string) => void = () => undefined,
): Generator<[place: number, values: Float64Array]> {
  let table = given;
  const levels = new Map(
    model.categories.flatMap((category) =>
      category.levels.map(
        (level, code) => [levelName(category.column, level), { ...category, code }] as const,
      ),
    ),
  );
  const gaps = new Map<string, number>();
  const unknown = new Map<string, number>();
  const countIn = (tally: Map<string, number>, column: string, found: number): void => {
    if (found > 0) tally.set(column, found);
  };
  for (const j of places) {
    const feature = model.features[j];
    const level = levels.get(feature);
    if (!level) table = inModelUnits(table, feature, Math.hypot(model.center[j], model.scale[j]), notice);
    const series = level ? levelCodes(table, level.column, level.levels) : numberSeries(table, feature);
    countIn(gaps, level?.column ?? feature, table.rowCount - summaryOf(series).count);
    if (level) countIn(unknown, level.column, valueCounts(series).get(-1) ?? 0);
    yield [j, whole(level ? indicator(series, level.code) : series)];
  }
  const report = (tally: Map<string, number>, noun: string, rule: string): void => {
    if (tally.size === 0) return;
    notice(
      `In ${table.name}, ${counted(sum([...tally.values()]), noun)} in ${listNames([...tally.keys()])} ${rule}.`,
    );
  };
  report(gaps, 'gap', model.latent ? 'added nothing to the scores' : "took the model's mean");
  report(unknown, 'cell', "had a level that the model lacks, and counted as none of the model's levels");
}
