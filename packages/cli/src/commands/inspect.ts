import { describeReading, describeValues } from '../../../client/src/read/describe.js';
import { compareTables, inspectColumn, type ColumnReport } from '../../../client/src/read/inspect.js';
import type { Reading } from '../../../client/src/read/options.js';
import { asJson, counted, InputError } from '../../../core/src/entries/base.js';
import { chooseColumns, columnNames, nameKey, respell, type Table } from '../../../core/src/entries/data.js';
import { columnList } from '../method-flags.js';
import type { ReadFlags } from '../read-flags.js';
import { Inputs } from '../tables.js';
import { alignColumns, printLines, wrap } from '../text.js';

export interface InspectFlags extends ReadFlags {
  categorical?: string[];
  json?: boolean;
}

interface FileReport extends Partial<Reading> {
  name: string;
  /** Why the file could not be read at all. */
  error?: string;
  rows?: number;
  columns?: ColumnReport[];
  notices: string[];
}

const MAX_COLUMNS = 200;

function describe(file: FileReport): string[] {
  const { name, error, rows = 0, columns = [], notices } = file;
  if (error !== undefined) return [`${name}: cannot be read`, ...wrap(error, '  ! '), ''];
  const width = String(Math.max(...columns.map(({ gaps }) => gaps), 1000)).length;
  const table = columns
    .slice(0, MAX_COLUMNS)
    .map((column) => [column.name, column.type, String(column.gaps).padStart(width), describeValues(column)]);
  return [
    `${name}: ${counted(rows, 'row')}, ${counted(columns.length, 'column')}`,
    `  ${describeReading(file)}`,
    '',
    ...alignColumns([['column', 'type', 'gaps'.padStart(width), 'values'], ...table], 4),
    ...(columns.length > MAX_COLUMNS
      ? [`  and ${columns.length - MAX_COLUMNS} more, which --json lists`]
      : []),
    ...(notices.length > 0 || columns.some(({ fault }) => fault) ? [''] : []),
    ...columns.flatMap(({ fault }) => (fault ? wrap(fault, '  ! ') : [])),
    ...notices.flatMap((notice) => wrap(notice, '  - ')),
    '',
  ];
}

export async function runInspect(paths: string[], flags: InspectFlags): Promise<void> {
  const inputs = new Inputs(paths, flags);
  const opened: { report: FileReport; table?: Table }[] = [];
  for (const path of paths) {
    const report: FileReport = { name: inputs.nameOf(path), notices: [] };
    try {
      const { table, reading } = await inputs.open(path, (notice) => report.notices.push(notice));
      opened.push({ report: { ...report, ...reading, rows: table.rowCount }, table });
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      opened.push({ report: { ...report, error: error.message } });
    }
  }
  const tables = opened.flatMap(({ table }) => table ?? []);
  const known = columnNames(tables);
  const { categorical } = respell({ categorical: columnList(flags.categorical, known) }, known);
  if (tables.length === paths.length) chooseColumns(tables, { categorical, features: [] });
  const declared = new Set(categorical?.map(nameKey));
  const isDeclared = (name: string): boolean => declared.has(nameKey(name));
  const files = opened.map(({ report, table }) => ({
    ...report,
    columns: table?.columns.map((name) => inspectColumn(table, name, isDeclared(name))),
  }));
  const { errors, doubts } = compareTables(tables, isDeclared);

  if (flags.json) process.stdout.write(asJson({ files, disagreements: errors, doubts }));
  else {
    const between = [
      ...errors.flatMap((line) => wrap(line, '  ! ')),
      ...doubts.flatMap((line) => wrap(line, '  - ')),
    ];
    const verdict =
      between.length > 0
        ? ['Between the files', ...between]
        : ['The files agree on their columns and types.'];
    const lines = [...files.flatMap(describe), ...(tables.length > 1 ? [...verdict, ''] : [])];
    const marked = lines.some((line) => line.startsWith('  ! '));
    printLines(marked ? [...lines, 'What is marked ! stops a fit that uses it.'] : lines.slice(0, -1));
  }
  if (tables.length < paths.length)
    throw new InputError('bad-file', `${counted(paths.length - tables.length, 'file')} could not be read.`);
}
