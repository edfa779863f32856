/** Notes where a file's shape was found from its rows, for a private job to refuse or to read otherwise. */
import { GAPS, nameKey, type FixedRows, type Table } from '../../../core/src/entries/data.js';
import type { RawTable, Source } from './options.js';
import type { Row } from './records.js';

const NO_ROW_DECIDES = 'and a private job lets no row decide that';
const MAX_RUNS = 20;

/** `remedy` makes the line that was taken the only choice. */
export function noteRival({ name, guesses }: Source, { cells, line }: Row, remedy: string): void {
  (guesses.rivals ??= []).push({
    names: cells.map((cell) => String(cell ?? '').trim()),
    fault: `${name}: only the rows show how line ${line} is to be read, ${NO_ROW_DECIDES}. Give ${remedy}.`,
  });
}

export function noteAmbiguity({ guesses }: Source, place: string, cause: string, remedy: string): void {
  guesses.ambiguity ??= `${place}: ${cause}, so a private job cannot read each row by itself. ${remedy}.`;
}

function isWordBesideNumber(text: string, cell: unknown): boolean {
  return /^-?[\d.,]+$/.test(String(cell)) && /^\p{L}/u.test(text.trim()) && !GAPS.has(nameKey(text));
}

/**
 * Whether a cell's first and last lines would each complete a row, as when two stray quotes have joined rows. A note of
 * several lines would put words where the row has numbers.
 */
export function couldBeRows({ cells, breaks }: Row, width: number, delimiter = ''): boolean {
  if (breaks === undefined) return false;
  return cells.some((cell, j) => {
    const lines = String(cell).split('\n');
    const [first, last] = [lines[0], lines[lines.length - 1]].map((line) => line.split(delimiter));
    if (lines.length < 2 || first.length < width - j || last.length <= j) return false;
    const joined = [...last.slice(0, j), '', ...first.slice(first.length - (width - 1 - j))];
    return !joined.some((text, k) => isWordBesideNumber(text, cells[k]));
  });
}

/** As 4,9-12. */
function lineList(lines: readonly number[]): string {
  const firsts = lines.filter((line, i) => lines[i - 1] !== line - 1);
  const lasts = lines.filter((line, i) => lines[i + 1] !== line + 1);
  return firsts
    .slice(0, MAX_RUNS)
    .map((first, k) => (first === lasts[k] ? first : `${first}-${lasts[k]}`))
    .join(',');
}

function rowFault(all: Table, kept: number, empty: readonly number[], dropLast: boolean): string | undefined {
  if (empty.length > 0)
    return `${all.name}: a row of empty cells may be padding or a person, ${NO_ROW_DECIDES}. Give --skip-lines ${lineList(empty)}, or write NA in a row that counts.`;
  if (kept === all.rowCount - Number(dropLast)) return undefined;
  if (!dropLast)
    return `${all.locate(kept)}: only the other rows show that this is a row of totals, ${NO_ROW_DECIDES}. Give --totals drop or --totals keep.`;
  return kept === all.rowCount
    ? `${all.name}: in a private job --totals drop leaves out the last row, which here is no summary. Give --totals keep for this file.`
    : `${all.locate(kept)}: in a private job --totals drop leaves out the last row alone. Give the rows below this one to --skip-lines.`;
}

/** Undefined if the `kept` first rows of `all` are those that fixed rules give. */
export function fixedRows(
  all: Table,
  kept: number,
  { empty }: RawTable,
  { options }: Source,
): FixedRows | undefined {
  const dropLast = options.totals === 'drop' && all.rowCount > 0;
  const fault = rowFault(all, kept, empty?.lines ?? [], dropLast);
  return fault === undefined ? undefined : { fault, table: all, empty: empty?.rows ?? [], dropLast };
}
