import { closeSync, openSync, readSync, unlinkSync, writeSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { InputError, randomHex } from '../../../core/src/entries/base.js';
import { MEMORY_SHELF, type Place, type Shelf } from '../../../core/src/entries/data.js';

/** What stays in memory: little of a tall table, whose columns read well from a disk, and more of a wide one. */
const MEMORY_BYTES = { tall: 16e6, wide: 400e6 };
const TALL_ROWS = 1024;

function spillFault(error: unknown): InputError {
  const { code } = error as NodeJS.ErrnoException;
  return new InputError(
    'too-large',
    `The table does not fit in memory, and cannot be spilled to ${tmpdir()} (${code}). It needs 8 bytes a cell: set TMPDIR to a folder with room.`,
  );
}

/** Keeps numbers in a temporary file that only its owner can read. It loses its name at once, so it goes however the process ends. */
export class SpillShelf implements Shelf {
  readonly spills = true;
  #held = 0;
  #file?: number;
  #size = 0;

  put(values: Float64Array, run: number): Place {
    if (this.#held + values.byteLength <= MEMORY_BYTES[run >= TALL_ROWS ? 'tall' : 'wide']) {
      this.#held += values.byteLength;
      return values.slice();
    }
    try {
      const place = { file: (this.#file ??= SpillShelf.#open()), position: this.#size };
      for (let done = 0; done < values.byteLength;)
        done += writeSync(place.file, values, done, values.byteLength - done, place.position + done);
      this.#size += values.byteLength;
      return place;
    } catch (error) {
      throw spillFault(error);
    }
  }

  /** Reads any shelf's places, since a file's number holds in every thread. */
  get(place: Place, start: number, count: number, out: Float64Array, at: number): void {
    if (place instanceof Float64Array) return MEMORY_SHELF.get(place, start, count, out, at);
    if (readSync(place.file, out, 8 * at, 8 * count, place.position + 8 * start) !== 8 * count)
      throw new Error('The spill file is cut short.');
  }

  /** Frees the file. Nothing that was put may be read again. */
  close(): void {
    if (this.#file !== undefined) closeSync(this.#file);
    this.#file = undefined;
  }

  static #open(): number {
    const path = join(tmpdir(), `fedslice-${randomHex(12)}`);
    const file = openSync(path, 'wx+', 0o600);
    unlinkSync(path);
    return file;
  }
}
