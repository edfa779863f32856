import { inQuarter } from '../quarters.js';
import { responseSpecs, type Schema } from '../schema.js';
import { summaryOf } from '../series/aggregates.js';
import type { Series } from '../series/contracts.js';
import { pieces } from '../series/series.js';
import type { Table } from '../table.js';

/**
 * Which rows of a site a job leaves out. Each party derives it from the signed job alone, and a site gives the same plan
 * to its guards and to its statistics, so the guards judge the very rows that are summed.
 */
export interface RowPlan {
  /** The quarter that a trial keeps out. */
  holdOut?: number;
  /** The columns in which a gap leaves its row out. */
  required: readonly string[];
}

/** A private job leaves no row out for what it holds. */
export function planRows(
  { holdOut, missing }: { holdOut?: number; missing: 'mean' | 'drop' | 'error' },
  schema: Schema,
  isPrivate: boolean,
): RowPlan {
  const specs = isPrivate ? [] : [...(missing === 'mean' ? [] : schema.features), ...responseSpecs(schema)];
  return { holdOut, required: specs.map(({ name }) => name) };
}

/** Why a row is left out. A mark can hold several. */
export const OMITTED = { gap: 1, heldOut: 2, used: 4 };

/** The reasons of each row; 0 for one that the job uses. An earlier model has used the first `skipped`. */
export function markRows(
  { holdOut, required }: RowPlan,
  rows: number,
  column: (name: string) => Series,
  skipped = 0,
): Uint8Array {
  const marks =
    holdOut === undefined
      ? new Uint8Array(rows)
      : inQuarter(rows, holdOut).map((held) => held * OMITTED.heldOut);
  for (const series of required.map(column)) {
    for (const [values, start] of summaryOf(series).count < rows ? pieces(series) : [])
      for (let i = 0; i < values.length; i++) if (Number.isNaN(values[i])) marks[start + i] |= OMITTED.gap;
  }
  return marks.fill(OMITTED.used, 0, skipped);
}

/** The rows that {@link markRows} leaves unmarked. A database selects them itself. */
export function selectRows(table: Table, { holdOut, required }: RowPlan): Table {
  const held = holdOut === undefined ? undefined : inQuarter(table.rowCount, holdOut);
  return (held ? table.filter((row) => !held[row]) : table).complete(required);
}
