import { strFromU8, Unzip, UnzipInflate, unzipSync, zipSync, type Unzipped } from 'fflate';
import readWorkbook from 'read-excel-file/universal';
import { counted, InputError, listNames, suggest } from '../../../core/src/entries/base.js';
import { dateText, nameFinder, type Cell } from '../../../core/src/entries/data.js';
import { SLICE_BYTES } from './bytes.js';
import { isBlank } from './header.js';
import { tableOfRows } from './layout.js';
import { badFile, checkShape, FILE_LIMITS, tooLarge } from './limits.js';
import type { RawTable, Source } from './options.js';
import type { Row } from './records.js';

interface Sheet {
  sheet: string;
  data: unknown[][];
}

const WANTED = /\.(xml|rels)$/;

/** An archive can understate its sizes, so its real output is counted first, and thrown away. */
function checkUnpackedSize(bytes: Uint8Array, name: string): void {
  let size = 0;
  const archive = new Unzip((entry) => {
    entry.ondata = (_, chunk) => void (size += chunk?.length ?? 0);
    if (WANTED.test(entry.name)) entry.start();
  });
  archive.register(UnzipInflate);
  try {
    for (let at = 0; at < bytes.length && size <= FILE_LIMITS.workbookBytes; at += SLICE_BYTES)
      archive.push(bytes.subarray(at, at + SLICE_BYTES));
  } catch {
    // Damage is reported by the unpacking itself.
  }
  if (size > FILE_LIMITS.workbookBytes) throw tooLarge(name, 'workbookBytes');
}

function unpack(bytes: Uint8Array, name: string): Unzipped {
  let [declared, entries] = [0, 0];
  unzipSync(bytes, {
    filter(entry) {
      if (++entries > 10_000) throw new Error('Too many entries.');
      if (WANTED.test(entry.name) && (declared += entry.originalSize) > FILE_LIMITS.workbookBytes)
        throw tooLarge(name, 'workbookBytes');
      return false;
    },
  });
  checkUnpackedSize(bytes, name);
  return unzipSync(bytes, { filter: (entry) => WANTED.test(entry.name) });
}

/** A sheet is filled out to its farthest cell, so two cells far apart could take all memory. Returns its count of error cells. */
function surveySheet(xml: string, name: string): { cells: number; errors: number } {
  let [rows, columns, errors] = [0, 0, 0];
  for (const [tag, attributes] of xml.matchAll(/<(?:\w{1,20}:)?(?:c|row)(\s[^<>]*)>/g)) {
    const address = /\sr\s*=\s*["']([^"']*)/.exec(attributes)?.[1];
    if (address === undefined) continue;
    const [, letters, digits] = /^([A-Z]{0,3})(\d{1,7})$/.exec(address) ?? [];
    if (!digits) throw new Error('A cell has no valid address.');
    rows = Math.max(rows, Number(digits));
    if (!tag.endsWith('/>'))
      columns = Math.max(
        columns,
        [...letters].reduce((column, letter) => 26 * column + letter.charCodeAt(0) - 64, 0),
      );
    if (/\st=["']e["']/.test(attributes)) errors++;
  }
  checkShape(name, rows, columns);
  return { cells: rows * columns, errors };
}

function chooseSheet(sheets: readonly Sheet[], source: Source): Sheet {
  const { name, options } = source;
  const names = sheets.map(({ sheet }) => sheet);
  if (options.sheet !== undefined) {
    const named = typeof options.sheet === 'string' ? nameFinder(names)(options.sheet) : undefined;
    const chosen = named === undefined ? sheets[Number(options.sheet) - 1] : sheets[names.indexOf(named)];
    if (chosen) return chosen;
    throw new InputError(
      'bad-option',
      `${name} has no sheet "${options.sheet}". ${suggest(String(options.sheet), names)}`,
    );
  }
  const rowsOf = ({ data }: Sheet, cells: number): number =>
    data.filter((row) => row.filter((cell) => !isBlank(cell as Cell)).length >= cells).length;
  const filled = sheets.filter((sheet) => rowsOf(sheet, 1) > 0);
  const tables = filled.filter((sheet) => rowsOf(sheet, 2) > 1);
  const candidates = tables.length > 0 ? tables : filled;
  if (candidates.length > 1) {
    throw new InputError(
      'bad-option',
      `${name} has several sheets with data: ${listNames(candidates.map(({ sheet }) => sheet))}. Choose one with --sheet.`,
    );
  }
  const [chosen = sheets[0]] = candidates;
  if (filled.length > 1)
    source.notice(`In ${name}, read the sheet ${chosen.sheet}, since no other holds a table.`);
  return chosen;
}

function* rowsOf({ data }: Sheet, { options: { headerLine = 1, skipLines = [] } }: Source): Generator<Row> {
  const skips = new Set(skipLines);
  for (const [i, cells] of data.entries()) {
    if (i + 1 >= headerLine && !skips.has(i + 1))
      yield {
        line: i + 1,
        cells: cells.map((cell) => (cell instanceof Date ? dateText(cell) : (cell as Cell))),
      };
  }
}

async function readSheets(bytes: Uint8Array, source: Source): Promise<Sheet[]> {
  const { name } = source;
  const files = unpack(bytes, name);
  if (!('xl/workbook.xml' in files))
    throw badFile(name, 'it is a ZIP archive, but no .xlsx workbook. Unpack it, or save it as .xlsx or CSV');
  let [cells, errors, merged, formulas] = [0, 0, false, false];
  for (const content of Object.values(files)) {
    const xml = strFromU8(content);
    const found = surveySheet(xml, name);
    merged ||= /<mergeCell ref="[A-Z]+(\d+):[A-Z]+(?!\1")\d/.test(xml);
    formulas ||= /<f[ >]/.test(xml);
    if ((cells += found.cells) > FILE_LIMITS.cells) throw tooLarge(name, 'cells');
    errors += found.errors;
  }
  if (errors > 0)
    source.notice(
      `${name} has ${counted(errors, 'cell')} with an error such as #DIV/0!. In the table, those are gaps.`,
    );
  if (merged)
    source.notice(
      `${name} has cells merged over several rows. In the table, all but the first of those rows have a gap.`,
    );
  if (formulas && /fullCalcOnLoad="(1|true)"/.test(strFromU8(files['xl/workbook.xml'])))
    source.notice(
      `The formulas in ${name} may never have been calculated, and would then read as gaps or zeros. Save it from a spreadsheet.`,
    );
  // The library is given only what was checked, packed again without compression.
  const sheets = await readWorkbook(zipSync(files, { level: 0 }).buffer, { trim: false });
  // A sheet that holds a chart has no rows.
  return sheets.map(({ sheet, data }) => ({ sheet, data: data ?? [] }));
}

export async function readExcel(bytes: Uint8Array, source: Source): Promise<RawTable> {
  const sheets = await readSheets(bytes, source).catch((error: unknown) => {
    throw error instanceof InputError
      ? error
      : badFile(
          source.name,
          'the workbook is cut short, damaged or of a kind that cannot be read. Save it again from a spreadsheet',
        );
  });
  if (sheets.length === 0) throw badFile(source.name, 'the workbook has no sheet');
  const chosen = chooseSheet(sheets, source);
  source.reading.sheet = chosen.sheet;
  return tableOfRows(
    rowsOf(chosen, source),
    source,
    (line) => `${source.name}, sheet ${chosen.sheet}, row ${line}`,
  );
}
