import Papa from 'papaparse';
import type { Cell } from '../../core/src/entries/data.js';
import { writeAtomically } from './files.js';

/** Text that a spreadsheet would run as a formula, also after trimming it. A signed number is not. */
const FORMULA = /^(?![+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$)(\s*[=+\-@＝＋－＠]|[\t\r\n])/i;

/** A spreadsheet that splits at semicolons or tabs would start a new cell there, and ignore the quotes. */
const INNER_FORMULA = /([;\t\r\n])(?=[\s"]*[=+\-@])/g;

function asText(cell: Cell): Cell {
  if (typeof cell !== 'string') return cell;
  const text = cell.replace(INNER_FORMULA, "$1'");
  return FORMULA.test(cell) ? `'${text}` : text;
}

/** Comma-separated UTF-8, to a file or to stdout. */
export async function writeCsv(rows: readonly (readonly Cell[])[], out: string | undefined): Promise<void> {
  const text = `${Papa.unparse(
    rows.map((row) => row.map(asText)),
    { newline: '\n', quotes: (cell: Cell) => typeof cell === 'string' && cell.startsWith("'") },
  )}\n`;
  if (out === undefined) process.stdout.write(text);
  else await writeAtomically(out, text);
}
