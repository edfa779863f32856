/** A site that also answers exact jobs keeps a second reading of its file, by fixed rules, for the private ones. */
import {
  encodeAlone,
  firstDifference,
  markFault,
  withGaps,
  type ColumnSpec,
  type Series,
  type Table,
} from '../../../core/src/entries/data.js';
import { METHODS } from '../../../core/src/entries/fit.js';
import type { FullPolicy } from './policy.js';

export interface Rows<Values = Series> {
  rows: number;
  columns: Map<string, Values>;
}

export function allowsPrivateJobs({ methods }: FullPolicy): boolean {
  // A page has not loaded every method yet.
  const isPrivate = (name: string): boolean =>
    METHODS.find((method) => method.name === name)?.private ?? name.startsWith('dp-');
  return methods?.some(isPrivate) ?? true;
}

/**
 * The columns that fixed rules read otherwise than `exact` has them, if there are any, and notices for the operator.
 * Refusing private jobs instead would tell the analyst of the one row that made the difference.
 */
export function secondReading(
  table: Table,
  specs: readonly ColumnSpec[],
  exact: ReadonlyMap<string, Series>,
): { alone?: Rows; notices: string[] } {
  const fixed = table.guesses.rows;
  const columns = new Map<string, Series>();
  const notices: string[] = [];
  for (const spec of specs) {
    const { name } = spec;
    const values = exact.get(name);
    // Each job reads a database for itself.
    if (!values || values.warehouse) continue;
    const alone = encodeAlone(table, spec);
    const row = firstDifference(values, alone);
    if (row < 0) continue;
    columns.set(name, alone);
    const fault = markFault(table, name);
    notices.push(
      fault
        ? `${fault} Until then, private jobs misread such cells.`
        : `${table.locate(row)}: private jobs read this cell of "${name}" by itself, and so otherwise than exact jobs. If it means missing, give it to --na.`,
    );
  }
  if (!fixed) return { alone: columns.size > 0 ? { rows: table.rowCount, columns } : undefined, notices };
  const rows = fixed.table.rowCount + fixed.empty.length - Number(fixed.dropLast);
  for (const spec of specs)
    columns.set(spec.name, withGaps(encodeAlone(fixed.table, spec), fixed.empty, rows));
  notices.push(
    `${fixed.fault} Until then, private jobs have ${rows} rows where exact ones have ${table.rowCount}.`,
  );
  return { alone: { rows, columns }, notices };
}
