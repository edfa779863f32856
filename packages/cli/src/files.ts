import { accessSync, constants, existsSync, readFileSync, realpathSync, statSync, type Stats } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import { dirname } from 'node:path';
import { InputError, parseJson } from '../../core/src/entries/base.js';
import { checkBounds, type Bounds } from '../../core/src/entries/data.js';
import { parseOutcome, type Validation } from '../../core/src/entries/fit.js';
import { parseModel, type Model } from '../../core/src/entries/model.js';
import { parseIdentity, parseStudy, type Identity, type Study } from '../../core/src/entries/network.js';
import { createFile, replaceFile } from '../../node/src/durable.js';

const CAUSES: Record<string, string> = {
  ENOENT: 'there is no such file or folder',
  ENOTDIR: 'a part of its path is not a folder',
  EEXIST: 'it already exists, and is not replaced. Choose another name',
  EISDIR: 'it is a folder',
  EACCES: 'permission is denied',
  EROFS: 'the disk is read-only',
  ENOSPC: 'the disk is full',
  ERR_ENCODING_INVALID_ENCODED_DATA: 'it is not UTF-8 text. Save it in UTF-8',
  ERR_FS_FILE_TOO_LARGE: 'it is too large to hold in memory',
  ERR_STRING_TOO_LONG: 'it is too large to hold in memory',
};

/** Words a file operation's failure for the user. */
export function fail(verb: 'read' | 'write', path: string, error: unknown): never {
  const { code, message } = error as NodeJS.ErrnoException;
  if (error instanceof InputError || !code) throw error;
  throw new InputError('bad-file', `Cannot ${verb} ${path}: ${CAUSES[code] ?? message}.`);
}

export function onFile<T>(verb: 'read' | 'write', path: string, operation: () => T): T {
  try {
    return operation();
  } catch (error) {
    return fail(verb, path, error);
  }
}

export function readText(path: string): string {
  return onFile('read', path, () => new TextDecoder('utf-8', { fatal: true }).decode(readFileSync(path)));
}

export function sameFile(a: Stats | undefined, b: Stats | undefined): boolean {
  return a !== undefined && a.ino !== 0 && a.ino === b?.ino && a.dev === b.dev;
}

/** Reads a file with a parser of its text, whose complaints then name the file. */
export function readParsed<T>(path: string, parse: (text: string) => T): T {
  const text = readText(path);
  try {
    return parse(text);
  } catch (error) {
    throw error instanceof InputError ? new InputError(error.code, `${path}: ${error.message}`) : error;
  }
}

export function readModel(path: string): Model {
  return readParsed(path, parseModel);
}

/** A model, or the figures of a validation. */
export function readOutcome(path: string): Model | Validation {
  return readParsed(path, parseOutcome);
}

export function readStudy(path: string): Study {
  return readParsed(path, parseStudy);
}

/** `LO:HI`, or the path of a JSON file. */
export function readBounds(flag: string | undefined): Bounds | undefined {
  if (flag === undefined) return undefined;
  const pair = flag.split(':').map((part) => (part.trim() === '' ? NaN : Number(part)));
  if (pair.length === 2 && !pair.some(Number.isNaN)) return checkBounds(pair);
  if (!existsSync(flag))
    throw new InputError(
      'bad-option',
      `--bounds needs LO:HI, such as 0:100, or a JSON file, and "${flag}" is neither.`,
    );
  return readParsed(flag, (text) => checkBounds(parseJson({ name: 'bounds file' }, text)));
}

export function readIdentity(path: string): Identity {
  const identity = readParsed(path, parseIdentity);
  if (process.platform === 'win32' || (statSync(path).mode & 0o077) === 0) return identity;
  throw new InputError('bad-file', `Others can read or change the key ${path}. Run: chmod 600 ${path}`);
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
      inputs.some((input) => existsSync(input) && sameFile(existing, statSync(input)))
    ) {
      throw new InputError(
        'bad-file',
        `${path} is also an input, and would be overwritten. Choose another name.`,
      );
    }
  });
}

/** A reader sees the old file or the new one, never a part. A device or a pipe is written directly. */
export async function writeAtomically(path: string, text: string, mode?: number): Promise<void> {
  const existing = onFile('write', path, () => statSync(path, { throwIfNoEntry: false }));
  const written =
    existing && !existing.isFile()
      ? writeFile(path, text)
      : replaceFile(existing ? realpathSync(path) : path, text, existing?.mode ?? mode);
  await written.catch((error: unknown) => fail('write', path, error));
}

/** Never replaces a file. */
export async function writeNew(path: string, text: string, mode?: number): Promise<void> {
  await createFile(path, text, mode).catch((error: unknown) => fail('write', path, error));
}
