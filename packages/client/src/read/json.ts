import { listNames, messageOf } from '../../../core/src/entries/base.js';
import { recordKeys, type Cell } from '../../../core/src/entries/data.js';
import { lineAt } from './bytes.js';
import { badFile, checkShape, FILE_LIMITS, tooLarge } from './limits.js';
import type { RawTable, Source } from './options.js';

type Json = Cell | Json[] | { [key: string]: Json };
type JsonObject = Record<string, Json>;

const MAX_DEPTH = 64;
/** A record takes several times the memory of a row of text. */
const MAX_VALUES = FILE_LIMITS.cells / 2;

export function looksLikeJson(text: string): boolean {
  return /^\s*(\{\s*["}]|\[\s*[{[\]])/.test(text.slice(0, 4096));
}

interface Survey {
  /** The text of each value at the top, made standard, and the line on which it starts. */
  values: { text: string; line: number }[];
  /** The line of each object or array, by depth. */
  lines: number[][];
}

/**
 * What JSON.parse cannot do: stop at the limits, see a repeated key, give lines, and take Python's NaN and Infinity.
 * Integers too long for a double are put in quotes, so that identifiers keep their digits.
 */
function survey(text: string, name: string): Survey {
  const found: Survey = { values: [], lines: [[], [], []] };
  const open: (Set<string> | undefined)[] = [];
  const token = /["{}[\],\n]|\r(?!\n)|(?<![\d.eE+-])-?(?:NaN|Infinity|\d{16,40}(?![\d.eE]))/g;
  const stringEnd = /\\.|"/gs;
  let [line, count, from, parts, firstLine, wantsKey] = [1, 0, 0, [] as string[], 1, false];
  const place = (): string => `${name}, line ${line}`;
  for (let match = token.exec(text); match; match = token.exec(text)) {
    const [{ index }, [word]] = [match, match];
    if (word === '\n' || word === '\r') line++;
    else if (word === '{' || word === '[') {
      if (open.length === 0) {
        if (/[^\s,]/.test(text.slice(from, index)))
          throw badFile(place(), 'there is text outside the JSON values');
        [from, parts, firstLine] = [index, [], line];
      }
      found.lines[open.length]?.push(line);
      if (open.push(word === '{' ? new Set() : undefined) > MAX_DEPTH)
        throw badFile(place(), 'the JSON is nested too deeply for a table');
      wantsKey = word === '{';
      if ((count += 3) > MAX_VALUES)
        throw badFile(
          place(),
          `it has more than ${MAX_VALUES / 1e6} million JSON values, which is the limit`,
        );
    } else if (open.length === 0 && word !== ',')
      throw badFile(place(), 'there is text outside the JSON values');
    else if (word === '}' || word === ']') {
      open.pop();
      if (open.length === 0)
        found.values.push({ text: parts.join('') + text.slice(from, (from = index + 1)), line: firstLine });
    } else if (word === ',') {
      wantsKey = open.at(-1) !== undefined;
      if (++count > MAX_VALUES)
        throw badFile(
          place(),
          `it has more than ${MAX_VALUES / 1e6} million JSON values, which is the limit`,
        );
    } else if (word === '"') {
      stringEnd.lastIndex = index + 1;
      let end = stringEnd.exec(text);
      while (end && end[0] !== '"') end = stringEnd.exec(text);
      if (!end) throw badFile(place(), 'a string is not closed');
      if (end.index - index > 6 * FILE_LIMITS.cellLength) throw tooLarge(place(), 'cellLength');
      token.lastIndex = end.index + 1;
      const [keys, key] = [wantsKey ? open.at(-1) : undefined, text.slice(index + 1, end.index)];
      if (keys?.has(key)) throw badFile(place(), `an object has the key "${key}" twice. Rename one`);
      if ((keys?.add(key).size ?? 0) > FILE_LIMITS.rows) throw tooLarge(place(), 'rows');
      wantsKey = false;
    } else {
      parts.push(text.slice(from, index), word.endsWith('NaN') ? 'null' : `"${word}"`);
      from = index + word.length;
    }
  }
  if (open.length > 0) throw badFile(`${name}, line ${firstLine}`, 'the JSON that starts here is cut short');
  if (text.slice(from).trim() !== '') throw badFile(place(), 'there is text outside the JSON values');
  return found;
}

function parse({ text, line }: Survey['values'][number], name: string): Json {
  try {
    return JSON.parse(text) as Json;
  } catch (error) {
    // The parser's own message quotes the data.
    const position = Number(/position (\d+)/.exec(messageOf(error))?.[1] ?? 0);
    throw badFile(
      `${name}, line ${line - 1 + lineAt(text, position)}`,
      position > 0 ? 'this is not valid JSON' : 'the JSON that starts here is not valid',
    );
  }
}

function isObject(value: Json): value is JsonObject {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

type Columns = [string, Json[]][];

function fromRecords(records: readonly JsonObject[], { name, guesses }: Source): Columns {
  const keys = (guesses.keys = recordKeys(records, (count) => checkShape(name, 0, count)));
  checkShape(name, records.length, keys.size);
  return [...keys.keys()].map((key) => [
    key,
    records.map((record) => (Object.hasOwn(record, key) ? record[key] : null)),
  ]);
}

function fromArrays(
  header: readonly Json[],
  rows: readonly Json[][],
  name: string,
  locate: (row: number) => string,
): Columns {
  if (header.some((column) => typeof column === 'number'))
    throw badFile(
      name,
      "its first row holds numbers where the columns' names should be. Add a row of names, or write records",
    );
  const ragged = rows.findIndex(({ length }) => length !== header.length);
  if (ragged >= 0)
    throw badFile(
      locate(ragged),
      `the row has ${rows[ragged].length} values, but the header has ${header.length}`,
    );
  return header.map((column, j) => [
    typeof column === 'object' ? '' : String(column),
    rows.map((row) => row[j]),
  ]);
}

/** An object of arrays, or of objects from a row's label to its value, as pandas writes. Rows then go by their labels. */
function fromColumns(object: JsonObject, name: string): Columns | undefined {
  const entries = Object.entries(object);
  if (entries.every(([, column]) => Array.isArray(column))) return entries as Columns;
  if (!entries.every(([, column]) => isObject(column))) return undefined;
  const labels = Object.keys(entries[0][1] as JsonObject);
  const byLabel = (column: JsonObject): Json[] => labels.map((label) => column[label]);
  const alike = entries.every(
    ([, column]) =>
      Object.keys(column as JsonObject).length === labels.length &&
      !byLabel(column as JsonObject).includes(undefined),
  );
  const numbered = (keys: readonly string[]): boolean => keys.every((key) => /^\d+$/.test(key));
  if (alike && numbered(labels) && !numbered(Object.keys(object)))
    return entries.map(([key, column]) => [key, byLabel(column as JsonObject)]);
  throw badFile(
    name,
    'it is an object of objects, which could be rows or columns. Write it as an array of records',
  );
}

/** JSON Lines, an array of records or of rows, an object that wraps one, or an object of columns. */
export function readJson(text: string, source: Source): RawTable {
  const { name } = source;
  const { values, lines } = survey(text, name);
  const parsed = values.map((value) => parse(value, name));
  const [only] = parsed;
  const tables = isObject(only)
    ? Object.values(only).filter((value) => Array.isArray(value) && typeof (value[0] ?? 0) === 'object')
    : [];
  const depth = parsed.length > 1 ? 0 : Array.isArray(only) ? 1 : tables.length === 1 ? 2 : 0;
  const items = [parsed, only, tables[0]][depth] as Json[];
  const header = depth === 2 ? (only as JsonObject).columns : undefined;
  const inArrays = items.length > 0 && items.every((item) => Array.isArray(item));
  const skip = Number(inArrays && !Array.isArray(header));
  const numbered = (row: number): string => `${name}, record ${row + 1}`;
  let locate =
    lines[depth].length === items.length && lines[depth][0] !== lines[depth].at(-1)
      ? (row: number): string => `${name}, line ${lines[depth][row + skip]}`
      : numbered;

  let columns =
    parsed.length === 1 && depth === 0 && isObject(only) && Object.keys(only).length > 0
      ? fromColumns(only, name)
      : undefined;
  if (columns) locate = numbered;
  else if (inArrays)
    columns = fromArrays((skip ? items[0] : header) as Json[], items.slice(skip), name, locate);
  else {
    const stray = items.findIndex((item) => !isObject(item));
    if (stray >= 0) throw badFile(numbered(stray), 'it is not an object with a value for each column');
    columns = fromRecords(items as JsonObject[], source);
    // pandas' table form declares its row names.
    if (depth === 2 && isObject((only as JsonObject).schema) && columns[0]?.[0] === 'index')
      columns[0][0] = '';
  }
  return { columns: withoutNested(columns, source), place: name, locate };
}

/** Leaves out, with a notice, the columns whose cells are lists or objects. */
export function withoutNested(columns: readonly [string, unknown[]][], source: Source): RawTable['columns'] {
  const isNested = (cell: unknown): boolean => typeof cell === 'object' && cell !== null;
  const nested = new Set(columns.filter(([, cells]) => cells.some(isNested)));
  for (const [column, cells] of nested) {
    const row = cells.findIndex(isNested);
    // A column that is nested by its type has one cell, which stands for all.
    if (cells.length > 1 && row === cells.findLastIndex(isNested))
      (source.guesses.unsettled ??= []).push({
        column,
        fault: `${source.name}, record ${row + 1}: this list or object alone leaves out the column "${column}"`,
      });
  }
  if (nested.size > 0)
    source.notice(
      `In ${source.name}, left out columns of lists, objects, bytes or durations: ${listNames([...nested].map(([column]) => column))}.`,
    );
  return columns.filter((column) => !nested.has(column)) as RawTable['columns'];
}
