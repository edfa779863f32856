import { InputError, listNames, suggest } from '../../../core/src/entries/base.js';
import {
  columnNames,
  columnType,
  countLabels,
  levelKey,
  magnitude,
  matchUnits,
  numberSeries,
  summaryOf,
  totalCount,
  UNITS_APART,
  type ColumnType,
  type Table,
} from '../../../core/src/entries/data.js';

/** All of this is for the file's holder alone. */
export interface ColumnReport {
  name: string;
  type: ColumnType['type'] | 'empty' | 'unreadable';
  gaps: number;
  min?: number;
  max?: number;
  decimal?: string;
  unit?: string;
  levels?: string[];
  /** What a fit that uses the column would stop with. */
  fault?: string;
}

function attempt<T>(task: () => T): T | InputError {
  try {
    return task();
  } catch (error) {
    if (error instanceof InputError) return error;
    throw error;
  }
}

export function inspectColumn(table: Table, name: string, categorical: boolean): ColumnReport {
  const column = table.column(name);
  const common = { name, gaps: table.rowCount - column.present - totalCount(column.nonFinite) };
  const found = attempt(() => columnType([table], name, categorical ? 'categorical' : undefined));
  if (found instanceof InputError) return { ...common, type: 'unreadable', fault: found.message };
  if (found.type !== 'number') return { ...common, ...found };
  const { count, min, max } = summaryOf(numberSeries(table, name));
  if (count === 0) return { ...common, type: 'empty', gaps: table.rowCount };
  return { ...common, type: 'number', min, max, decimal: column.decimal, unit: column.unit };
}

function levelGaps(tables: readonly Table[], name: string, levels: readonly string[]): string[] {
  const keyOf = levelKey(tables);
  const held = tables.map((table) => new Set([...countLabels(table.column(name)).keys()].map(keyOf)));
  const lone = levels.flatMap((level) => {
    const holders = tables.filter((_, i) => held[i].has(keyOf(level)));
    return holders.length === 1 ? [`${level} (${holders[0].name})`] : [];
  });
  return lone.length > 0 ? [`"${name}" has levels that only one file has: ${listNames(lone, 8)}.`] : [];
}

function scaleGap(tables: readonly Table[], name: string): string[] {
  const sizes = tables
    .map((table) => ({ table, size: magnitude([table.column(name)]) }))
    .filter(({ size }) => size > 0);
  sizes.sort((a, b) => a.size - b.size);
  const [small, large] = [sizes.at(0), sizes.at(-1)];
  if (!small || !large || large.size < UNITS_APART * small.size) return [];
  const factor = Number((large.size / small.size).toPrecision(2));
  return [
    `"${name}" is about ${factor} times as large in ${large.table.name} as in ${small.table.name}. Check its unit.`,
  ];
}

/** Where tables differ in a way that would stop a fit (`errors`), or that a person should look at (`doubts`). */
export function compareTables(
  tables: readonly Table[],
  categorical: (name: string) => boolean,
): { errors: string[]; doubts: string[] } {
  const [errors, doubts]: string[][] = [[], []];
  for (const name of tables.length > 1 ? columnNames(tables) : []) {
    const holders = tables.filter((table) => table.has(name));
    const lacking = tables.filter((table) => !holders.includes(table));
    if (lacking.length > 0) {
      const hint = suggest(
        name,
        lacking[0].columns.filter((column) => !holders[0].has(column)),
      );
      errors.push(
        `"${name}" is missing from ${listNames(lacking.map((table) => table.name))}.${hint.startsWith('Did') ? ` ${hint}` : ''}`,
      );
    }
    const readable = holders.filter((table) => !inspectColumn(table, name, categorical(name)).fault);
    if (readable.length < 2) continue;
    const found = attempt(() => {
      const matched = matchUnits(readable, [name], (message) => doubts.push(message));
      const shared = columnType(matched, name, categorical(name) ? 'categorical' : undefined);
      if (shared.type === 'category') return levelGaps(matched, name, shared.levels);
      return shared.type === 'number' ? scaleGap(matched, name) : [];
    });
    if (found instanceof InputError) errors.push(found.message);
    else doubts.push(...found);
  }
  return { errors, doubts };
}
