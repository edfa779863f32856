import { InputError } from '../base/errors.js';

/** What a statistic asks of its encoding. It must follow from public parameters, never from the rows. */
export interface Precision {
  /** No site's value is larger in magnitude. */
  bound: number;
  /** The coarsest acceptable rounding. */
  step: number;
}

/** Fixed-point integers modulo 2^(32 words), least significant word first. */
export interface Ring {
  words: number;
  unit: number;
  bound: number;
}

const WORD = 2 ** 32;

/** The fewest words in which the sum over these sites cannot wrap. Spare bits go to precision. */
export function ringFor({ bound, step }: Precision, sites: number): Ring {
  const integerBits = bitsFor(bound * sites) + 2;
  const words = Math.ceil((integerBits + bitsFor(1 / step)) / 32);
  return { words, unit: powerOfTwo(32 * words - integerBits), bound };
}

// Loops, because Math.log2 and Math.pow may round differently in the engines of two sites.
function bitsFor(value: number): number {
  let bits = 0;
  for (let reach = 1; reach < value; reach *= 2) bits++;
  return bits;
}

/**
 * 2^⌈log₂ value⌉, from operations that every engine rounds alike. As with a rounded logarithm, a value that passes a
 * power of two by a few last digits counts as that power, which keeps the rings of earlier releases.
 */
export function powerOfTwoAbove(value: number): number {
  if (!(value > 0 && value < Infinity)) return value;
  let [power, exponent] = [1, 0];
  for (; power > value; power /= 2) exponent--;
  for (; 2 * power <= value; power *= 2) exponent++;
  return exponent + (value / power - 1) * Math.LOG2E > exponent ? 2 * power : power;
}

/** (√value)^exponent for a whole exponent, by products and a root, which every engine rounds alike. */
export function rootPower(value: number, exponent: number): number {
  let power = exponent % 2 === 1 ? Math.sqrt(value) : 1;
  for (let left = exponent; left >= 2; left -= 2) power *= value;
  return power;
}

function powerOfTwo(exponent: number): number {
  return Number(1n << BigInt(exponent));
}

/**
 * Writes each value as signed base-2³² digits. Digits are held in doubles so that masks can be added without
 * carrying; {@link carry} then reduces them.
 *
 * @throws {@link InputError} for a value out of range. The message names the statistic, never the value.
 */
export function encode(values: Float64Array, ring: Ring, digits: Float64Array, statistic: string): void {
  const { words, unit, bound } = ring;
  const top = powerOfTwo(32 * (words - 1));
  for (let i = 0; i < values.length; i++) {
    if (!(Math.abs(values[i]) <= bound)) {
      throw new InputError(
        'out-of-range',
        `The statistic "${statistic}" is outside the range of the secure sum. ` +
          'Look for extreme values, and rescale or transform their columns.',
      );
    }
    let rest = Math.round(values[i] * unit);
    for (let k = words - 1, place = top; k >= 0; k--, place /= WORD) {
      const digit = Math.trunc(rest / place);
      digits[i * words + k] = digit;
      rest -= digit * place;
    }
  }
}

/** Reduces digits to [0, 2³²), in place, modulo the ring. */
export function carry(digits: Float64Array, { words }: Ring): void {
  for (let start = 0; start < digits.length; start += words) {
    let carried = 0;
    for (let k = start; k < start + words; k++) {
      const total = digits[k] + carried;
      carried = Math.floor(total / WORD);
      digits[k] = total - carried * WORD;
    }
  }
}

/** Reads carried digits as two's complement. */
export function decode(digits: Float64Array, { words, unit }: Ring): Float64Array {
  const values = new Float64Array(digits.length / words);
  for (let i = 0; i < values.length; i++) {
    let value = digits[(i + 1) * words - 1];
    if (value >= WORD / 2) value -= WORD;
    for (let k = words - 2; k >= 0; k--) value = value * WORD + digits[i * words + k];
    values[i] = value / unit;
  }
  return values;
}

export function digitsToBytes(digits: Float64Array): Uint8Array {
  const view = new DataView(new ArrayBuffer(digits.length * 4));
  for (let i = 0; i < digits.length; i++) view.setUint32(4 * i, digits[i], true);
  return new Uint8Array(view.buffer);
}

/** Adds or subtracts little-endian words, which may start at any byte offset. */
export function addWords(digits: Float64Array, bytes: Uint8Array, sign: 1 | -1): void {
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.byteLength);
  for (let i = 0; i < digits.length; i++) digits[i] += sign * view.getUint32(4 * i, true);
}
