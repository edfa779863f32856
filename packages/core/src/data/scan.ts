import { MIN_NUMBER, slotOf, valueAlone, type Cell, type Surroundings, type Word } from './column.js';
import { nameKey } from './names.js';
import { PLAIN_NUMBER, POINT_OR_GROUP, readNumeral, type DecimalMark, type Numeral } from './numbers.js';
import { merge, NO_NUMBERS, summarize, type Summary } from './series/summary.js';
import { dateText, GAPS, LIKELY_GAPS } from './words.js';

/** Cells whose meaning is not a plain number, or depends on the rest of the column. */
export interface Entry extends Word {
  /** A `dressed` number has separators or a unit, and is a word if the column is not numeric. A `lone` one is like 1.234. */
  kind: 'word' | 'nonFinite' | 'dressed' | 'lone';
  numeral?: Numeral;
}

/** How many different cells a scan of a long column keeps. */
export interface ScanLimits {
  words: number;
  /** Before and after the decimal mark is known. Further ones are stored as numbers. */
  numerals: { open: number; settled: number };
  /** Words that are worth keeping beyond the limit. */
  telling(text: string): boolean;
  /** The mark that a column which proves none would get if the table ended here. */
  likelyMark(scan: ColumnScan): DecimalMark;
}

export type ScanRules = Pick<Surroundings, 'style' | 'na' | 'hundredths'>;

const INFINITY = /^[+\-−]?(inf(inity)?|∞)$/i;
const MAY_BE_NUMERAL = /[\d０-９\p{Sc}]/u;
const NONE: readonly never[] = [];
const LONE_COMMA: Numeral = { '.': 1234, ',': 1.234 };

/** Turns one column's cells into slots, and gathers what is needed to settle their meaning. */
export class ColumnScan {
  /** By code. */
  entries: readonly Entry[] = NONE;
  /** Of the slots that hold numbers. */
  summary: Summary = NO_NUMBERS;
  /** For each mark, the cells that only it can explain: how many, and the first. */
  readonly proof: Record<DecimalMark, { count: number; row: number }> = {
    '.': { count: 0, row: 0 },
    ',': { count: 0, row: 0 },
  };
  /** The first plain number that is not zero. */
  firstPlain?: number;
  /** Whole numbers from 1 to 999, which a column of thousands would have, and larger bare ones, which it would not. */
  smallIntegers = false;
  largeIntegers = false;
  /** Whether a number like 1.234 was stored under a mark that was already known. */
  loneStored = false;
  /** The mark under which numerals have been stored since there were too many to keep, and the first such row. */
  overflow?: { mark: DecimalMark; row: number };
  /** By row, how far the point of a number that was stored under that mark lies from where the cell alone puts it. */
  moves?: Int8Array;
  /** The first row with each unit, and with a dressed number that has none. */
  units?: Map<string | undefined, number>;
  readonly rules: ScanRules;
  readonly #limits?: ScanLimits;
  readonly #codes: readonly number[];
  /** By text. Null is a gap. */
  #known?: Map<string, Entry | null>;
  #numerals = 0;
  #others?: Entry;

  constructor(rules: ScanRules, limits?: ScanLimits) {
    this.rules = rules;
    this.#limits = limits;
    this.#codes = rules.na.length > 0 ? rules.na.filter((text) => PLAIN_NUMBER.test(text)).map(Number) : NONE;
  }

  /** Which numbers may be stored without {@link add}: whole ones, those with this mark too, or none. */
  get shortcut(): DecimalMark | 'whole' | 'none' {
    if (this.units?.has('%')) return 'none';
    // Alone, 1,234 is thousands in such a file, which the shortcut would not note.
    if (this.overflow?.mark === ',' && valueAlone(LONE_COMMA, this.rules.style) !== LONE_COMMA[','])
      return 'whole';
    return this.overflow?.mark ?? (this.#mark() === '.' ? '.' : 'whole');
  }

  prove(mark: DecimalMark, row: number, count = 1): void {
    if (this.proof[mark].count === 0) this.proof[mark].row = row;
    this.proof[mark].count += count;
  }

  /** Returns the cell's slot. Every slot must then pass through {@link absorb}. */
  add(cell: Cell, row: number): number {
    if (cell === null || cell === undefined) return NaN;
    if (typeof cell === 'number' || typeof cell === 'boolean' || typeof cell === 'bigint')
      return this.#number(Number(cell), row);
    // Fixed-width exports pad with NUL.
    let text = (cell as unknown) instanceof Date ? dateText(cell as unknown as Date) : String(cell).trim();
    if (text.endsWith('\0')) text = text.replaceAll('\0', '').trim();
    if (PLAIN_NUMBER.test(text)) return this.#plain(text, row);
    const known = this.#known?.get(text);
    if (known !== undefined) return known ? this.#count(known, row) : NaN;
    if (INFINITY.test(text)) return this.#number(Infinity, row);
    const numeral = MAY_BE_NUMERAL.test(text) ? readNumeral(text, this.rules.hundredths) : undefined;
    if (this.#isGap(text, numeral)) {
      if ((this.#known ??= new Map()).size < (this.#limits?.words ?? Infinity)) this.#known.set(text, null);
      return NaN;
    }
    return numeral ? this.#numeral('dressed', text, numeral, row) : this.#word(text, row);
  }

  /** Takes the next slots, and turns the codes for missing among them into gaps. */
  absorb(slots: Float64Array, start: number, end: number): void {
    for (const code of this.#codes) for (let k = start; k < end; k++) if (slots[k] === code) slots[k] = NaN;
    this.summary = merge(this.summary, summarize(slots, start, end, MIN_NUMBER));
  }

  #mark(): DecimalMark | undefined {
    const { '.': points, ',': commas } = this.proof;
    return (
      this.rules.style.decimal ?? (commas.count > points.count ? ',' : points.count > 0 ? '.' : undefined)
    );
  }

  #isGap(text: string, numeral: Numeral | undefined): boolean {
    const { style, na } = this.rules;
    if (
      numeral &&
      [numeral['.'], numeral[',']].every((value) => Number.isNaN(value) || this.#codes.includes(value))
    )
      return true;
    if (numeral && na.length === 0) return false;
    const key = nameKey(text);
    const listed = (words: readonly string[] = NONE): boolean => words.some((word) => nameKey(word) === key);
    return (GAPS.has(key) && !listed(style.notNa)) || listed(na);
  }

  #number(value: number, row: number): number {
    if (!Number.isFinite(value)) {
      const text = Number.isNaN(value) ? 'NaN' : 'infinite';
      return this.#count(
        this.#known?.get(` ${text}`) ?? this.#enter(` ${text}`, { kind: 'nonFinite', text, row }),
        row,
      );
    }
    if (this.firstPlain === undefined && value !== 0 && !this.#codes.includes(value)) this.firstPlain = row;
    return value < MIN_NUMBER ? MIN_NUMBER : value;
  }

  #plain(text: string, row: number): number {
    const value = Number(text);
    const slot = this.#number(value, row);
    if (!Number.isFinite(value) || this.#codes.includes(value)) return slot;
    if (!text.includes('.')) {
      if (Math.abs(value) >= 1000) this.largeIntegers = true;
      else if (value !== 0) this.smallIntegers = true;
    } else if (text.length > 8 || !POINT_OR_GROUP.test(text)) this.prove('.', row);
    else if (this.#mark() === '.') this.loneStored = true;
    else {
      const known = this.#known?.get(text);
      return known
        ? this.#count(known, row)
        : this.#numeral('lone', text, { '.': value, ',': Math.round(1000 * value) }, row);
    }
    return slot;
  }

  #numeral(kind: 'dressed' | 'lone', text: string, numeral: Numeral, row: number): number {
    if (kind === 'dressed' && !(this.units ??= new Map()).has(numeral.unit))
      this.units.set(numeral.unit, row);
    const most = this.#limits?.numerals[this.#mark() ? 'settled' : 'open'] ?? Infinity;
    if (!this.overflow && this.#numerals++ < most)
      return this.#count(this.#enter(text, { kind, text, row, numeral }), row);
    this.overflow ??= { mark: this.#mark() ?? this.#limits?.likelyMark(this) ?? '.', row };
    const [value, alone] = [numeral[this.overflow.mark], valueAlone(numeral, this.rules.style)];
    if (value !== alone && !Number.isNaN(value)) {
      // A move of the point cannot bring back a gap, or a number beyond the range of the slots.
      const movable = (reading: number): boolean =>
        Math.abs(reading) < -MIN_NUMBER && Math.abs(reading) > 1e-300 && !this.#codes.includes(reading);
      if (!movable(value) || !movable(alone))
        return this.#count(this.#enter(text, { kind, text, row, numeral }), row);
      this.#move(row, Math.abs(alone) < Math.abs(value) ? -3 : 3);
    }
    this.#weigh(numeral, row);
    return Math.abs(value) === Infinity ? this.#number(value, row) : Math.max(value, MIN_NUMBER);
  }

  #move(row: number, places: number): void {
    if (!this.moves || row >= this.moves.length) {
      const longer = new Int8Array(Math.ceil(1.5 * (row + 1)));
      longer.set(this.moves ?? NONE);
      this.moves = longer;
    }
    this.moves[row] = places;
  }

  #weigh(numeral: Numeral, row: number): void {
    if (Number.isNaN(numeral[','])) this.prove('.', row);
    else if (Number.isNaN(numeral['.'])) this.prove(',', row);
    else if (numeral['.'] === numeral[','] && numeral['.'] !== 0) this.smallIntegers = true;
  }

  #word(text: string, row: number): number {
    const word = { kind: 'word', text: text.normalize('NFC'), row } as const;
    const [kept, limits] = [
      this.entries.length - Math.min(this.#numerals, this.entries.length),
      this.#limits,
    ];
    const room =
      !limits ||
      kept < limits.words ||
      (kept < 2 * limits.words && (LIKELY_GAPS.has(text.toLowerCase()) || limits.telling(text)));
    return this.#count(
      room ? this.#enter(text, word) : (this.#others ??= this.#enter(' others', { ...word, others: true })),
      row,
    );
  }

  /** Texts are trimmed, so a key that starts with a space is no cell's. */
  #enter(key: string, { kind, text, row, numeral, others }: Omit<Entry, 'code' | 'count'>): Entry {
    // A piece of a long text would keep all of that in memory.
    const own = (piece: string): string => (this.#limits ? ` ${piece}`.slice(1) : piece);
    // Not a spread, whose objects V8 is several times slower to make and to read.
    const entry = { kind, text: own(text), row, numeral, others, code: this.entries.length, count: 0 };
    if (this.entries === NONE) this.entries = [];
    (this.entries as Entry[]).push(entry);
    (this.#known ??= new Map()).set(own(key), entry);
    return entry;
  }

  #count(entry: Entry, row: number): number {
    entry.count++;
    if (entry.numeral) this.#weigh(entry.numeral, row);
    return slotOf(entry.code);
  }
}
