import { randomUUID } from 'node:crypto';
import {
  accessSync,
  constants,
  readFileSync,
  realpathSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
  type Stats,
} from 'node:fs';
import { basename, dirname } from 'node:path';
import { parseCsv } from '../../client/src/index.js';
import { InputError, parseModel, type Model, type Table } from '../../core/src/index.js';

const CAUSES: Record<string, string> = {
  ENOENT: 'there is no such file or folder',
  ENOTDIR: 'a part of its path is not a folder',
  EISDIR: 'it is a folder',
  EACCES: 'permission is denied',
  EROFS: 'the disk is read-only',
  ENOSPC: 'the disk is full',
  ERR_ENCODING_INVALID_ENCODED_DATA: 'it is not UTF-8 text. Save it as CSV in UTF-8',
  ERR_FS_FILE_TOO_LARGE: 'it is too large to hold in memory',
  ERR_STRING_TOO_LONG: 'it is too large to hold in memory',
};

/** Runs a file operation, and words its failure for the user. */
function onFile<T>(verb: 'read' | 'write', path: string, operation: () => T): T {
  try {
    return operation();
  } catch (error) {
    const { code, message } = error as NodeJS.ErrnoException;
    if (error instanceof InputError || !code) throw error;
    throw new InputError('bad-file', `Cannot ${verb} ${path}: ${CAUSES[code] ?? message}.`);
  }
}

function readText(path: string): string {
  return onFile('read', path, () => new TextDecoder('utf-8', { fatal: true }).decode(readFileSync(path)));
}

export function readTable(path: string, name = path): Table {
  return parseCsv(readText(path), name);
}

export function sameFile(a: Stats | undefined, b: Stats | undefined): boolean {
  return a !== undefined && a.ino !== 0 && a.ino === b?.ino && a.dev === b.dev;
}

/** One table a site, named for its file. The folders are part of the names only if files share a name. */
export function readSites(paths: readonly string[]): Table[] {
  const stats = paths.map((path) => onFile('read', path, () => statSync(path)));
  const twice = paths.find((_, i) => stats.slice(0, i).some((earlier) => sameFile(earlier, stats[i])));
  if (twice) throw new InputError('bad-file', `${twice} is given twice, so its rows would count twice.`);
  const distinct = new Set(paths.map((path) => basename(path))).size === paths.length;
  return paths.map((path) => readTable(path, distinct ? basename(path) : path));
}

export function readModel(path: string): Model {
  const text = readText(path);
  try {
    return parseModel(text);
  } catch (error) {
    throw error instanceof InputError ? new InputError(error.code, `${path}: ${error.message}`) : error;
  }
}

/** Fails before any work is done if the output cannot be written, or would replace an input. */
export function checkOutput(path: string | undefined, inputs: readonly string[]): void {
  if (path === undefined) return;
  onFile('write', path, () => {
    const existing = statSync(path, { throwIfNoEntry: false });
    if (existing?.isDirectory()) throw new InputError('bad-file', `Cannot write ${path}: ${CAUSES.EISDIR}.`);
    accessSync(existing ? path : dirname(path), constants.W_OK);
    if (
      existing?.isFile() &&
      inputs.some((input) => sameFile(existing, statSync(input, { throwIfNoEntry: false })))
    ) {
      throw new InputError(
        'bad-file',
        `${path} is also an input, and would be overwritten. Choose another name.`,
      );
    }
  });
}

/** A reader sees the old file or the new one, never a part. A device or a pipe is written directly. */
export function writeAtomically(path: string, text: string): void {
  onFile('write', path, () => {
    const existing = statSync(path, { throwIfNoEntry: false });
    if (existing && !existing.isFile()) return writeFileSync(path, text);
    const target = existing ? realpathSync(path) : path;
    const temporary = `${target}.${randomUUID()}.tmp`;
    try {
      writeFileSync(temporary, text, { flag: 'wx', flush: true, mode: existing?.mode });
      renameSync(temporary, target);
    } finally {
      rmSync(temporary, { force: true });
    }
  });
}
