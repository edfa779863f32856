// Reads the ordinary rows of delimited text. Any other cell is handed back as text, and any other row is left unread.
import { nearestDouble, WHOLE_POWERS } from './decimal';

// What the caller is told, as 32-bit words at the start of the memory.
const END_OF_ROWS: usize = 0;
const ODD_CELLS: usize = 4;
const END_OF_TEXT: usize = 8;
const ENDS_IN_GAP: usize = 12;

// A column's record. Its mark is a decimal mark, 0 for whole numbers alone, or negative for no numbers at all.
const RECORD: usize = 16;
const MARK: usize = 0;
const PROOFS: usize = 4;
const SIGNS: usize = 8;
// Signs.
const NOT_ZERO = 1;
const SMALL_INTEGER = 2;
const LARGE_INTEGER = 4;
const LONE = 8;
const PROOF = 16;

const LINE_FEED = 10;
const RETURN = 13;
const SPACE = 32;
const QUOTE = 34;
const PLUS = 43;
const MINUS = 45;
const ZERO = 48;
const ONES: u64 = (u64(0x01010101) << 32) | 0x01010101;

// What readNumber found.
let value: f64 = 0;
let signs = 0;

// @inline
function byteAt(at: usize): i32 {
  return load<u8>(at);
}

/** Up to eight digits, one a byte, with the last in the highest. */
// @inline
function joinDigits(bytes: u64): u64 {
  const pairs = (bytes * 2561) >> 8;
  const fours = ((pairs & ((u64(0x00ff00ff) << 32) | 0x00ff00ff)) * 6553601) >> 16;
  return ((fours & ((u64(0xffff) << 32) | 0xffff)) * ((u64(10000) << 32) | 1)) >> 32;
}

/** Returns where the number ends, or 0. */
// @inline
function readNumber(at: usize, mark: i32): usize {
  const negative = byteAt(at) == MINUS;
  const start = at + usize(i32(negative) | i32(byteAt(at) == PLUS));
  let digits: u64 = 0;
  for (at = start; u32(byteAt(at) - ZERO) < 10; at++) digits = 10 * digits + u64(byteAt(at) - ZERO);
  const whole = i32(at - start);
  let places = 0;
  const marked = byteAt(at) == mark && mark > 0;
  if (marked) {
    at++;
    let count: i32;
    do {
      const bytes = load<u64>(at);
      const values = bytes - ONES * ZERO;
      count = i32(ctz(((bytes + ONES * 0x46) | values) & (ONES * 0x80))) >> 3;
      const half = u64(32 - 4 * count);
      digits = digits * load<u64>(WHOLE_POWERS + 8 * usize(count)) + joinDigits((values << half) << half);
      at += count;
      places += count;
    } while (count == 8 && u32(byteAt(at) - ZERO) < 10);
  }
  let length = whole + places;
  if (length > 19) {
    for (let lead = start; lead < at && (byteAt(lead) == ZERO || byteAt(lead) == mark); lead++)
      length -= i32(byteAt(lead) == ZERO);
    if (length > 19) return 0;
  }
  if (whole + places == 0) return 0;
  let exponent = 0;
  const scientific = (byteAt(at) | 32) == 101;
  if (scientific) {
    const down = byteAt(++at) == MINUS;
    const first = (at += usize(i32(down) | i32(byteAt(at) == PLUS)));
    for (; u32(byteAt(at) - ZERO) < 10; at++) exponent = 10 * exponent + byteAt(at) - ZERO;
    if (at == first || at > first + 4) return 0;
    exponent = select(-exponent, exponent, down);
  }
  const size = nearestDouble(digits, exponent - places, length <= 15);
  if (isNaN(size)) return 0;
  value = reinterpret<f64>(reinterpret<u64>(size) | (u64(negative) << 63));
  // In 1.234 the mark could also group thousands.
  const lone = places == 3 && !scientific && u32(whole - 1) < 3 && byteAt(start) != ZERO;
  signs = digits == 0 ? 0 : marked ? NOT_ZERO : NOT_ZERO | (size < 1000 ? SMALL_INTEGER : LARGE_INTEGER);
  if (marked) signs |= select(LONE, PROOF, lone);
  return at;
}

// @inline
function endsCell(code: i32, delimiter: i32): bool {
  return code == delimiter || code == LINE_FEED || code == RETURN;
}

// @inline
function passSpaces(at: usize, delimiter: i32): usize {
  while (byteAt(at) == SPACE && delimiter != SPACE) at++;
  return at;
}

let textEnd: usize = 0;

/** Copies a cell without its quotes. Returns where it ends, or 0 for one that is faulty or spans lines. */
function copyCell(at: usize, delimiter: i32): usize {
  const opening = passSpaces(at, delimiter);
  if (byteAt(opening) != QUOTE) {
    for (; !endsCell(byteAt(at), delimiter); at++) store<u8>(textEnd++, byteAt(at));
    return at;
  }
  for (at = opening + 1; byteAt(at) != QUOTE || byteAt(++at) == QUOTE; at++) {
    if (byteAt(at) == LINE_FEED || byteAt(at) == RETURN) return 0;
    store<u8>(textEnd++, byteAt(at));
  }
  at = passSpaces(at, delimiter);
  return endsCell(byteAt(at), delimiter) ? at : 0;
}

/**
 * Reads up to `most` rows of `width` cells and `padding` empty ones, from text that ends with a line end. A cell's number
 * goes to `slots`, where columns lie `stride` bytes apart. Other cells go to `text`, a line each, and their rows and
 * columns to `odd`. Returns the count of rows. The records count a row that was given up, too.
 */
export function scanRows(
  at: usize,
  end: usize,
  most: i32,
  delimiter: i32,
  width: i32,
  padding: i32,
  longest: usize,
  records: usize,
  slots: usize,
  stride: usize,
  odd: usize,
  text: usize,
): i32 {
  let rows = 0;
  let oddEnd = odd;
  textEnd = text;
  store<i32>(ENDS_IN_GAP, 0);
  while (true) {
    store<usize>(END_OF_ROWS, at);
    store<usize>(ODD_CELLS, (oddEnd - odd) >> 3);
    store<usize>(END_OF_TEXT, textEnd);
    if (rows == most || at >= end) return rows;
    let numbers = 0;
    for (
      let column = 0, record = records, slot = slots + 8 * usize(rows);
      column < width;
      column++, record += RECORD, slot += stride
    ) {
      if (column > 0 && byteAt(at++) != delimiter) return rows;
      const mark = load<i32>(record, MARK);
      const quoted = byteAt(at) == QUOTE;
      // Outside quotes, a delimiter is never a decimal mark.
      let next: usize =
        mark < 0
          ? 0
          : readNumber(passSpaces(at + usize(quoted), delimiter), mark == delimiter && !quoted ? 0 : mark);
      if (next != 0 && quoted) next = byteAt(next) == QUOTE ? next + 1 : 0;
      if (next != 0 && endsCell(byteAt(next), delimiter) && next - at <= longest) {
        store<f64>(slot, value);
        store<i32>(record, load<i32>(record, SIGNS) | signs, SIGNS);
        store<i32>(record, load<i32>(record, PROOFS) + (signs >> 4), PROOFS);
        numbers++;
      } else {
        const start = textEnd;
        next = copyCell(at, delimiter);
        if (next == 0 || textEnd - start > longest) return rows;
        store<f64>(slot, NaN);
        if (textEnd == start && column == width - 1) store<i32>(ENDS_IN_GAP, 1);
        if (textEnd > start || mark < 0) {
          store<u8>(textEnd++, LINE_FEED);
          store<i32>(oddEnd, rows);
          store<i32>(oddEnd, column, 4);
          oddEnd += 8;
        }
      }
      at = next;
    }
    for (let more = 0; more < padding; more++) if (byteAt(at++) != delimiter) return rows;
    // A row without a number could be blank, or the header again.
    if (numbers == 0 || (byteAt(at) != LINE_FEED && byteAt(at) != RETURN)) return rows;
    at += byteAt(at) == RETURN && byteAt(at + 1) == LINE_FEED ? 2 : 1;
    rows++;
  }
}
