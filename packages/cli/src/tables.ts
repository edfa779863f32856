import { createReadStream, statSync } from 'node:fs';
import { open } from 'node:fs/promises';
import { basename } from 'node:path';
import { isDatabase, parseAddress } from '../../client/src/node/postgres/address.js';
import { decodeParquetApart } from '../../client/src/node/read.js';
import { SpillShelf } from '../../client/src/node/spill.js';
import { ROW_NAMES, ROW_NAMES_AS } from '../../client/src/read/layout.js';
import { FILE_LIMITS } from '../../client/src/read/limits.js';
import { lineRange, marksNamed, type Reading, type ReadOptions } from '../../client/src/read/options.js';
import { styleFor } from '../../client/src/read/read-table.js';
import type { Chunks } from '../../client/src/read/stream/chunks.js';
import { readFileStream } from '../../client/src/read/stream/read-stream.js';
import type { DatabaseAddress } from '../../client/src/site/site-data.js';
import { InputError } from '../../core/src/entries/base.js';
import { nameKey, type Table } from '../../core/src/entries/data.js';
import { missingValues, type Model } from '../../core/src/entries/model.js';
import { fail, onFile, sameFile } from './files.js';
import type { ReadFlags } from './read-flags.js';
import { printNotice } from './text.js';

const STDIN = '-';

const READ_BYTES = 2 ** 20;

/** The next megabyte is read while the last is parsed. */
async function* fileChunks(path: string): AsyncGenerator<Uint8Array> {
  try {
    if (path === STDIN || !statSync(path).isFile())
      return void (yield* (path === STDIN ? process.stdin : createReadStream(path)) as Chunks);
    const file = await open(path);
    const buffers = [0, 1].map(() => new Uint8Array(READ_BYTES));
    const read = (turn: number): Promise<Uint8Array> =>
      file.read(buffers[turn % 2]).then(({ buffer, bytesRead }) => buffer.subarray(0, bytesRead));
    try {
      for (let [turn, next] = [1, read(0)]; (await next).length > 0; turn++) {
        const chunk = await next;
        (next = read(turn)).catch(() => undefined);
        yield chunk;
      }
    } finally {
      await file.close();
    }
  } catch (error) {
    fail('read', path, error);
  }
}

/** Reads `a,b` as two values, unless it could be one with a decimal comma. */
function splitCodes(flag: string): string[] {
  const [, column = '', list] = /^([^=]*=)?(.*)$/s.exec(flag) ?? [];
  if (/^[+-]?\d+,\d+$/.test(list))
    throw new InputError(
      'bad-option',
      `--na ${flag} could be one value or two. Repeat --na for each, and write decimals with a point.`,
    );
  return list.split(',').map((value) => column + value.trim());
}

interface Extras {
  /** More values that mean missing, each as it stands. */
  na?: readonly string[];
  /** Columns whose cells must be kept as they were written. */
  verbatim?: (name: string) => boolean;
  /** The columns that will be used, where that is known. A database reads no others. */
  only?: readonly string[];
}

/** The data files of one command, and the flags that say how to read them. */
export class Inputs {
  readonly #paths: readonly string[];
  readonly #flags: ReadFlags;
  readonly #extras: Extras;
  readonly #shelf = new SpillShelf();

  constructor(paths: readonly string[], flags: ReadFlags, extras: Extras = {}) {
    if (paths.filter((path) => path === STDIN).length > 1)
      throw new InputError('bad-option', 'Standard input can be read only once.');
    if ((flags.table ?? flags.query) && !paths.some(isDatabase))
      throw new InputError(
        'bad-option',
        '--table and --query are for a postgres:// address, and none is given.',
      );
    this.#paths = paths;
    this.#flags = flags;
    this.#extras = extras;
  }

  /** The values of --na that apply to every file, which a model records. */
  get na(): string[] | undefined {
    const shared = this.#values(this.#flags.na).flatMap(splitCodes);
    return shared.length > 0 ? shared : undefined;
  }

  /** The folders are part of the names only if files share a name. */
  nameOf(path: string): string {
    if (path === STDIN) return 'standard input';
    if (isDatabase(path)) {
      const { name } = this.address(path);
      const namesakes = this.#paths.filter((other) => isDatabase(other) && this.address(other).name === name);
      return namesakes.length > 1 ? `${name} (${namesakes.indexOf(path) + 1})` : name;
    }
    return new Set(this.#paths.map((other) => basename(other))).size === new Set(this.#paths).size
      ? basename(path)
      : path;
  }

  async open(path: string, onNotice: (message: string) => void): Promise<{ table: Table; reading: Reading }> {
    const name = this.nameOf(path);
    if (isDatabase(path)) {
      const { DatabaseTable } = await import('../../client/src/node/postgres/table.js');
      const coded = (this.na ?? []).flatMap((entry) => /^(.*)=/s.exec(entry)?.[1] ?? []);
      return {
        table: new DatabaseTable({ ...this.address(path), name }, this.#extras.only?.concat(coded), onNotice)
          .table,
        reading: { format: 'database' },
      };
    }
    const read = async (
      streamBytes?: number,
    ): Promise<{ table: Table; reading: Reading; notices: string[] }> => {
      const [chunks, notices] = [fileChunks(path), [] as string[]];
      const options = {
        ...this.#options(path),
        name,
        onNotice: (notice: string) => void notices.push(notice),
      };
      const how = {
        shelf: this.#shelf,
        decodeParquet: decodeParquetApart,
        verbatim: this.#extras.verbatim,
        streamBytes,
      };
      const found = await readFileStream(chunks, options, how)
        .catch((error: unknown) => {
          notices.forEach(onNotice);
          throw error;
        })
        .finally(() => chunks.return(undefined));
      return { ...found, notices };
    };
    const streamed = await read();
    const { columns, rowCount } = streamed.table;
    const late = columns.some((column) => streamed.table.column(column).fault?.late);
    const stats = late && path !== STDIN ? statSync(path) : undefined;
    const again =
      stats?.isFile() && stats.size <= FILE_LIMITS.bytes && rowCount * columns.length <= FILE_LIMITS.cells;
    const { notices, ...found } = again ? await read(Infinity) : streamed;
    notices.forEach(onNotice);
    return found;
  }

  async table(path: string, onNotice: (message: string) => void = printNotice): Promise<Table> {
    return (await this.open(path, onNotice)).table;
  }

  address(path: string): DatabaseAddress {
    const { table, query } = this.#flags;
    return parseAddress(path, {
      table: table?.at(-1),
      query: query?.at(-1),
      style: styleFor(this.#options(path)),
    });
  }

  /** One table a site. */
  async sites(): Promise<Table[]> {
    const stats = this.#paths.map((path) =>
      path === STDIN || isDatabase(path) ? undefined : onFile('read', path, () => statSync(path)),
    );
    const twice = this.#paths.find(
      (path, i) =>
        this.#paths.indexOf(path) < i || stats.slice(0, i).some((earlier) => sameFile(earlier, stats[i])),
    );
    if (twice)
      throw new InputError(
        'bad-file',
        `${isDatabase(twice) ? this.address(twice).name : twice} is given twice, so its rows would count twice.`,
      );
    const tables = [];
    for (const path of this.#paths) tables.push(await this.table(path));
    return tables;
  }

  /** Those for all files, then those for this one. */
  #values(given: readonly string[] = [], path?: string): string[] {
    const prefix = (flag: string, file: string): string | undefined =>
      [`${file}=`, `${basename(file)}=`].find((start) => flag.startsWith(start));
    const own = given.flatMap((flag) => {
      const start = path === undefined ? undefined : prefix(flag, path);
      return start ? [flag.slice(start.length)] : [];
    });
    return [...given.filter((flag) => !this.#paths.some((file) => prefix(flag, file))), ...own];
  }

  #options(path: string): ReadOptions {
    const all = (name: Exclude<keyof ReadFlags, 'matchCase'>): string[] =>
      this.#values(this.#flags[name], path);
    const [format, encoding, delimiter, decimal, headerLine, sheet, percent, totals] = (
      ['format', 'encoding', 'delimiter', 'decimal', 'headerLine', 'sheet', 'percent', 'totals'] as const
    ).map((name) => all(name).at(-1));
    const numbered = (text: string): number | string => (/^\d+$/.test(text.trim()) ? Number(text) : text);
    // The reader checks the values.
    return {
      ...{ format, encoding, sheet, percent, totals },
      ...marksNamed(delimiter, decimal),
      headerLine: headerLine && numbered(headerLine),
      skipLines: all('skipLines').flatMap((list) =>
        list.split(',').flatMap((part) => lineRange(part) ?? numbered(part)),
      ),
      na: [...(this.#extras.na ?? []), ...all('na').flatMap(splitCodes)],
      notNa: all('notNa'),
      matchCase: this.#flags.matchCase,
    } as ReadOptions;
  }
}

/** With the model's missing values, so that the reader does not ask about them again. */
export function inputsFor(
  model: Model,
  paths: readonly string[],
  flags: ReadFlags & { keep?: string[] },
): Inputs {
  const kept = new Set(flags.keep?.flatMap((flag) => [flag, ...flag.split(',')]).map(nameKey));
  const verbatim = (name: string): boolean =>
    kept.has(nameKey(name)) || (kept.has(ROW_NAMES_AS) && ROW_NAMES.test(name));
  return new Inputs(paths, flags, { na: missingValues(model), verbatim });
}
