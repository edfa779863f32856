import Papa from 'papaparse';
import { Table } from '../../core/src/data/table.js';
import { counted, InputError } from '../../core/src/errors.js';

/** The line on which each record starts. A quoted cell may span lines. */
function startingLines(records: readonly string[][]): number[] {
  let line = 1;
  return records.map((record) => {
    const start = line++;
    for (const cell of record) if (cell.includes('\n')) line += cell.split('\n').length - 1;
    return start;
  });
}

/**
 * Reads comma-separated text with a header row. Cells stay text until a fit reads them.
 *
 * @param name names the table in messages, and its site in a fit.
 * @throws {@link InputError} naming the line of a broken quote or of a row with the wrong number of cells.
 */
export function parseCsv(text: string, name = 'the CSV text'): Table {
  const { data, errors } = Papa.parse<string[]>(text.replace(/\r\n?/g, '\n'), {
    delimiter: ',',
    newline: '\n',
  });
  const lines = startingLines(data);
  const refuse = (record: number, cause: string): InputError =>
    new InputError('bad-file', `${name}, line ${lines[record]}: ${cause}.`);
  if (errors.length > 0) throw refuse(errors[0].row ?? 0, 'a quoted cell is not closed properly');

  const filled = [...data.keys()].filter(
    (record) => data[record].length > 1 || data[record][0].trim() !== '',
  );
  if (filled.length === 0)
    throw new InputError('bad-file', `${name} is empty. It needs a header row, then the data.`);
  const [first] = filled;
  const header = data[first].map((cell) => cell.trim());
  if (header.length === 1 && /[;\t|]/.test(header[0])) {
    throw refuse(first, 'the columns are not separated by commas. Save the file as comma-separated values');
  }
  if (header.includes('')) {
    throw refuse(
      first,
      `column ${header.indexOf('') + 1} has no name. Name it, or remove it if it only numbers the rows`,
    );
  }
  // In a file of one column, a blank line between rows is an empty cell.
  const records =
    header.length > 1 ? filled.slice(1) : [...data.keys()].slice(first + 1, filled[filled.length - 1] + 1);
  const ragged = records.find((record) => data[record].length !== header.length);
  if (ragged !== undefined) {
    throw refuse(
      ragged,
      `the row has ${counted(data[ragged].length, 'cell')}, but the header has ${header.length}`,
    );
  }
  return new Table(
    name,
    header.map((column, j) => [column, records.map((record) => data[record][j])]),
    (row) => `${name}, line ${lines[records[row]]}`,
  );
}
