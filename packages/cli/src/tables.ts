import { createReadStream, statSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { basename } from 'node:path';
import { decodeParquetApart } from '../../client/src/node/read.js';
import { FILE_LIMITS, tooLarge } from '../../client/src/read/limits.js';
import { marksNamed, type Reading, type ReadOptions } from '../../client/src/read/options.js';
import { readFileContent } from '../../client/src/read/read-table.js';
import type { Table } from '../../core/src/data/table.js';
import { InputError } from '../../core/src/errors.js';
import type { Model } from '../../core/src/model/model.js';
import { missingValues } from '../../core/src/model/scores.js';
import { fail, onFile, sameFile } from './files.js';
import type { ReadFlags } from './read-flags.js';
import { printNotice } from './text.js';

const STDIN = '-';

/** A pipe has no size, so it is counted as it comes. */
async function readBytes(path: string, name: string): Promise<Uint8Array> {
  const stats = path === STDIN ? undefined : statSync(path);
  if (stats && stats.size > FILE_LIMITS.bytes) throw tooLarge(name, 'bytes');
  if (stats?.isFile()) return readFile(path);
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of (stats ? createReadStream(path) : process.stdin) as AsyncIterable<Buffer>) {
    if ((size += chunk.length) > FILE_LIMITS.bytes) throw tooLarge(name, 'bytes');
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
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

/** The data files of one command, and the flags that say how to read them. */
export class Inputs {
  readonly #paths: readonly string[];
  readonly #flags: ReadFlags;

  constructor(paths: readonly string[], flags: ReadFlags) {
    if (paths.filter((path) => path === STDIN).length > 1)
      throw new InputError('bad-option', 'Standard input can be read only once.');
    this.#paths = paths;
    this.#flags = flags;
  }

  /** The values of --na that apply to every file, which a model records. */
  get na(): string[] | undefined {
    const shared = this.#values(this.#flags.na).flatMap(splitCodes);
    return shared.length > 0 ? shared : undefined;
  }

  /** The folders are part of the names only if files share a name. */
  nameOf(path: string): string {
    if (path === STDIN) return 'standard input';
    return new Set(this.#paths.map((other) => basename(other))).size === new Set(this.#paths).size
      ? basename(path)
      : path;
  }

  async open(path: string, onNotice: (message: string) => void): Promise<{ table: Table; reading: Reading }> {
    const name = this.nameOf(path);
    const options = { ...this.#options(path), name, onNotice };
    return readFileContent(
      await readBytes(path, name).catch((error: unknown) => fail('read', path, error)),
      options,
      decodeParquetApart,
    );
  }

  async table(path: string, onNotice: (message: string) => void = printNotice): Promise<Table> {
    return (await this.open(path, onNotice)).table;
  }

  /** One table a site. */
  async sites(): Promise<Table[]> {
    const stats = this.#paths.map((path) =>
      path === STDIN ? undefined : onFile('read', path, () => statSync(path)),
    );
    const twice = this.#paths.find((_, i) =>
      stats.slice(0, i).some((earlier) => sameFile(earlier, stats[i])),
    );
    if (twice) throw new InputError('bad-file', `${twice} is given twice, so its rows would count twice.`);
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
      skipLines: all('skipLines').flatMap((list) => list.split(',').map(numbered)),
      na: all('na').flatMap(splitCodes),
      notNa: all('notNa'),
      matchCase: this.#flags.matchCase,
    } as ReadOptions;
  }
}

/** With the model's missing values, so that the reader does not ask about them again. */
export function inputsFor(model: Model, paths: readonly string[], flags: ReadFlags): Inputs {
  const recorded = missingValues(model).filter((entry) => !entry.includes(','));
  return new Inputs(paths, { ...flags, na: [...recorded, ...(flags.na ?? [])] });
}
