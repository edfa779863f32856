import { counted, InputError, listNames } from '../base/errors.js';
import { descendingOrder, sum } from '../math/linalg/vector.js';
import { markFault } from './alone.js';
import { boundedNames, declaredLevels, type Bounds } from './bounds.js';
import { compareLevels, countLabels, labelledColumn, levelKey, numberFault, readColumn } from './cells.js';
import type { ColumnSpec } from './column.js';
import { declaredSchema } from './declared.js';
import { levelCodes, placeOf } from './encode.js';
import { checkFoundColumns, checkLayout, checkRows } from './guesses.js';
import { commonSpellings } from './names.js';
import { labelColumns } from './roles.js';
import { selectRows } from './rows/row-plan.js';
import { chooseColumns, draftSchema, type ColumnChoice, type Schema } from './schema.js';
import { valueCounts } from './series/aggregates.js';
import { pieces } from './series/series.js';
import type { Table } from './table.js';
import { matchUnits } from './units.js';

export interface CohortRules extends ColumnChoice {
  missing: 'mean' | 'drop' | 'error';
  minSiteRows: number;
  holdOut?: number;
}

type Notice = (message: string) => void;

function totalRows(tables: readonly Table[]): number {
  return sum(tables.map((table) => table.rowCount));
}

function gapCount(table: Table, name: string): number {
  return table.rowCount - readColumn(table, name).present;
}

function firstGap(table: Table, name: string): string {
  return placeOf(table, table.column(name).slots, Number.isNaN);
}

/** The tables without their rows that have a gap in any of these columns, or an error if gaps are refused. */
function completeRows(tables: readonly Table[], names: readonly string[], { missing }: CohortRules): Table[] {
  return tables.map((table) => {
    const gapped = names.filter((name) => gapCount(table, name) > 0);
    if (missing !== 'error' || gapped.length === 0) return selectRows(table, { required: gapped });
    const remedy = 'Fill it in, or set missing to mean or drop';
    throw new InputError(
      'missing-values',
      `${firstGap(table, gapped[0])}: "${gapped[0]}" is missing. ${remedy}.`,
    );
  });
}

function requireColumn(tables: readonly Table[], name: string, rules: CohortRules, notice: Notice): Table[] {
  const kept = completeRows(tables, [name], rules);
  const lost = totalRows(tables) - totalRows(kept);
  if (lost > 0) notice(`Left out ${counted(lost, 'row')} without a value of ${name}.`);
  return kept;
}

export function splitBySite(table: Table, column: string): Table[] {
  const levels = commonSpellings([countLabels(labelledColumn(table, column))], levelKey([table])).sort(
    compareLevels,
  );
  const codes = levelCodes(table, column, levels);
  const counts = valueCounts(codes);
  const groups = levels.map((_, code) => ({ rows: new Int32Array(counts.get(code) ?? 0), filled: 0 }));
  for (const [values, start] of pieces(codes))
    values.forEach((code, i) => (groups[code].rows[groups[code].filled++] = start + i));
  return levels.map((level, code) => table.pick(groups[code].rows, `${column}=${level}`));
}

function largeEnough(
  tables: readonly Table[],
  { minSiteRows, siteColumn }: CohortRules,
  notice: Notice,
  cause = '',
): Table[] {
  const kept = tables.filter((table) => table.rowCount >= minSiteRows);
  const small = tables.filter((table) => !kept.includes(table)).map((table) => table.name);
  if (kept.length === 0) {
    throw new InputError(
      'too-few-rows',
      `No site has ${counted(minSiteRows, 'usable row')}.${cause} Bring more rows, or lower the minimum for a site.`,
    );
  }
  if (small.length > 0) {
    // A site column's value is a cell of the data, and notices are stored in the model.
    const which = siteColumn === undefined ? `: ${listNames(small)}` : '';
    notice(
      `Left out ${counted(small.length, 'site')} with fewer than ${counted(minSiteRows, 'usable row')}${which}.`,
    );
  }
  return kept;
}

function dropIncomplete(
  tables: readonly Table[],
  names: string[],
  rules: CohortRules,
  notice: Notice,
): Table[] {
  const kept = completeRows(tables, names, rules);
  const lost = totalRows(tables) - totalRows(kept);
  if (lost === 0) return kept;
  const gaps = names.map((name) => sum(tables.map((table) => gapCount(table, name))));
  const worst = descendingOrder(gaps)
    .filter((j) => gaps[j] > 0)
    .map((j) => names[j]);
  const cause = ` Most gaps are in ${listNames(worst, 4)}.`;
  notice(`Left out ${counted(lost, 'row')} with a gap.${cause}`);
  return largeEnough(kept, rules, notice, cause);
}

function siteTables(inputs: readonly Table[], rules: CohortRules, notice: Notice): Table[] {
  const { siteColumn } = rules;
  if (siteColumn === undefined) return [...inputs];
  if (inputs.length > 1)
    throw new InputError('bad-option', 'A site column splits one table, but several were given.');
  return splitBySite(requireColumn(inputs, siteColumn, rules, notice)[0], siteColumn);
}

export interface Cohort {
  /** The usable rows of the sites that are large enough. */
  tables: Table[];
  /** What a deployment's sites would agree on. */
  schema: Schema;
  /** Every site, with all its rows. */
  offered: Table[];
}

function withoutHeldOut(tables: readonly Table[], { holdOut }: CohortRules): Table[] {
  return tables.map((table) => selectRows(table, { holdOut, required: [] }));
}

function withResponse(names: readonly string[], rules: CohortRules): readonly string[] {
  return rules.response === undefined ? names : [...names, rules.response, ...labelColumns(rules)];
}

/** @throws {@link InputError} if one row could have changed the table's columns, its rows, or the site of another row. */
function checkReading(
  table: Table,
  names: readonly string[],
  rules: CohortRules,
  bounds: Bounds | undefined,
): void {
  const { siteColumn, features } = rules;
  const isFeature = new Set(names);
  const bounded = boundedNames(bounds).filter((name) => isFeature.has(name));
  const named = [...withResponse(features ?? bounded, rules), siteColumn ?? []].flat();
  checkLayout(table, named);
  if (!features) checkFoundColumns(table, names, named);
  checkRows(table);
  if (siteColumn === undefined) return;
  const column = table.column(siteColumn);
  const fault = column.fault
    ? numberFault(table, siteColumn, column)
    : column.assumed && markFault(table, siteColumn);
  if (fault) throw new InputError('bad-data', fault);
}

/** Every row of a site counts, whatever it holds. Which site a row belongs to is taken as public. */
export function privateCohort(
  inputs: readonly Table[],
  rules: CohortRules,
  bounds: Bounds | undefined,
  notice: Notice,
): Cohort {
  const names = chooseColumns(inputs, rules);
  for (const table of inputs) checkReading(table, names, rules, bounds);
  const { siteColumn } = rules;
  if (siteColumn !== undefined && gapCount(inputs[0], siteColumn) > 0) {
    throw new InputError(
      'missing-values',
      `${firstGap(inputs[0], siteColumn)}: "${siteColumn}" is missing. A private fit leaves out no row, so fill it in or remove the row.`,
    );
  }
  const [used, levels] = [withResponse(names, rules), declaredLevels(bounds)];
  const read = inputs.map((table) => table.alone(used.map((name) => ({ name, levels: levels.get(name) }))));
  const offered = siteTables(matchUnits(read, used), rules, notice);
  const tables = largeEnough(withoutHeldOut(offered, rules), rules, notice);
  return {
    tables,
    schema: declaredSchema(tables, names, rules, bounds),
    offered,
  };
}

export function assembleCohort(inputs: readonly Table[], rules: CohortRules, notice: Notice): Cohort {
  const names = chooseColumns(inputs, rules);
  const offered = siteTables(matchUnits(inputs, withResponse(names, rules), notice), rules, notice);
  let tables = withoutHeldOut(offered, rules);
  for (const name of withResponse([], rules)) tables = requireColumn(tables, name, rules, notice);
  tables = largeEnough(tables, rules, notice);

  const schema = draftSchema(tables, names, rules, notice);
  if (rules.missing === 'mean') return { tables, schema, offered };
  const complete = dropIncomplete(
    tables,
    schema.features.map(({ name }) => name),
    rules,
    notice,
  );
  const remaining = (spec: ColumnSpec): ColumnSpec => withLevelsOf(complete, spec);
  return {
    tables: complete,
    offered,
    schema: {
      features: schema.features.map(remaining),
      response: schema.response && remaining(schema.response),
      labels: schema.labels?.map(remaining),
    },
  };
}

/** Without the levels that no row has any more. */
function withLevelsOf(tables: readonly Table[], spec: ColumnSpec): ColumnSpec {
  const { name, levels } = spec;
  if (!levels) return spec;
  const held = new Set(tables.flatMap((table) => [...valueCounts(levelCodes(table, name, levels)).keys()]));
  return { name, levels: levels.filter((_, code) => held.has(code)) };
}
