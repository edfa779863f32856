import { InputError } from '../../../../core/src/entries/base.js';

const [LINE_FEED, RETURN, END_OF_FILE] = [10, 13, 0x1a];
/** What is read before rows are taken from it. The first time it is more, to find the header of a wide table. */
const FILL_BYTES = { first: 2 ** 22, later: 2 ** 20 };
const LONGEST_ROW_BYTES = 2 ** 24;
/** With room for a last line end, and for reading a word past it. */
export const BUFFER_BYTES = LONGEST_ROW_BYTES + FILL_BYTES.first + 16;

/** A window on a stream of bytes, which always ends with a whole line. */
export class TextBuffer {
  readonly bytes: Uint8Array;
  /** The unread part. */
  at = 0;
  end = 0;
  /** Whether nothing follows `end`. */
  done = false;
  readonly #chunks: AsyncIterator<Uint8Array>;
  #pending: Uint8Array = new Uint8Array(0);
  #filled = 0;

  constructor(chunks: AsyncIterator<Uint8Array>, bytes: Uint8Array) {
    this.#chunks = chunks;
    this.bytes = bytes;
  }

  /** Keeps what is unread, and adds more. `place` is that of the next row. */
  async fill(place: string): Promise<void> {
    const { bytes } = this;
    const wanted = this.#filled - this.at + FILL_BYTES[this.#filled === 0 ? 'first' : 'later'];
    if (this.#filled - this.at > LONGEST_ROW_BYTES)
      throw new InputError(
        'too-large',
        `${place}: a row has more than ${LONGEST_ROW_BYTES >> 20} MB, which is the limit. A closing quote may be missing.`,
      );
    bytes.copyWithin(0, this.at, this.#filled);
    [this.#filled, this.at] = [this.#filled - this.at, 0];
    while (this.#filled < wanted && !this.done) {
      if (this.#pending.length === 0) {
        const next = await this.#chunks.next();
        if (next.done) this.done = true;
        else this.#pending = next.value;
      }
      const taken = this.#pending.subarray(0, wanted - this.#filled);
      bytes.set(taken, this.#filled);
      this.#filled += taken.length;
      this.#pending = this.#pending.subarray(taken.length);
    }
    if (this.done) {
      if (bytes[this.#filled - 1] === END_OF_FILE) this.#filled--;
      bytes[this.#filled++] = LINE_FEED;
    }
    // A return at the very end may be half of a line end.
    this.end = this.#filled - Number(bytes[this.#filled - 1] === RETURN);
    while (this.end > 0 && bytes[this.end - 1] !== LINE_FEED && bytes[this.end - 1] !== RETURN) this.end--;
  }

  /** Where the unread part's first lines end, or else where it does. */
  afterLines(count: number): number {
    const { bytes, end } = this;
    let { at } = this;
    for (let left = count; left > 0 && at < end; left--) {
      while (bytes[at] !== LINE_FEED && bytes[at] !== RETURN) at++;
      at += bytes[at] === RETURN && bytes[at + 1] === LINE_FEED ? 2 : 1;
    }
    return at;
  }
}
