import { dense, packTriangle, row, rowSums, type Dense } from '../../math/linalg/dense.js';
import { crossProduct, gram, symmetricProduct } from '../../math/linalg/products.js';
import { axpy, concat, dot, scale, sum } from '../../math/linalg/vector.js';
import type { Series } from '../series/contracts.js';
import { slice } from '../series/series.js';

/** Each column of `a` times its factor. */
function weighed(a: Dense, factors: Float64Array | undefined): Dense {
  if (!factors) return a;
  const { rows, cols, data } = a;
  const out = dense(rows, cols);
  for (let j = 0; j < rows; j++)
    for (let i = 0; i < cols; i++) out.data[j * cols + i] = data[j * cols + i] * factors[i];
  return out;
}

/**
 * Consecutive rows, and the ways to sum over them. A matrix has a column for each row, and is `x` by default. Each sum
 * counts a row by its weight, so a statistic that is made of these alone takes weights without knowing of them.
 */
export class RowBlock {
  /** The reader may overwrite it, and the next block does. */
  readonly x: Dense;
  readonly start: number;
  readonly #weights?: Float64Array;

  constructor(x: Dense, start: number, weights?: Float64Array) {
    this.x = x;
    this.start = start;
    this.#weights = weights;
  }

  /** A copy of these rows' values. */
  read(series: Series): Float64Array {
    return slice(series, this.start, this.x.cols);
  }

  /** Other values for the rows from `offset` on. */
  part(x: Dense, offset = 0): RowBlock {
    return new RowBlock(x, this.start + offset, this.#weights?.subarray(offset, offset + x.cols));
  }

  /** Σ a, or Σ a b. */
  total(a: Float64Array, b?: Float64Array): number {
    const each = this.#weighed(a);
    return b ? dot(each, b) : sum(each);
  }

  /** Σ a, for each variable. */
  sums(a = this.x): Float64Array {
    return rowSums(weighed(a, this.#weights));
  }

  /** Σ a², for each variable. */
  squares(a = this.x): Float64Array {
    return Float64Array.from({ length: a.rows }, (_, j) => this.total(row(a, j), row(a, j)));
  }

  /** Σ a b'. */
  cross(a: Dense | Float64Array, b = this.x): Dense {
    return crossProduct(weighed('rows' in a ? a : dense(1, a.length, a), this.#weights), b);
  }

  /** The triangle of Σ a a', or of Σ f a a' with a factor f for each row. */
  triangle(a = this.x, factors?: Float64Array): Float64Array {
    const weights = factors ? this.#weighed(factors) : this.#weights;
    return packTriangle(weights ? symmetricProduct(weighed(a, weights), a) : gram(a));
  }

  /** Σ a within each group: variables by groups. */
  byGroup(labels: ArrayLike<number>, groups: number, a = this.x): Dense {
    return sumsByLabel(weighed(a, this.#weights), labels, groups);
  }

  /** The triangle of Σ x x' within each group. */
  trianglesByGroup(labels: ArrayLike<number>, groups: number): Float64Array[] {
    const { rows, cols, data } = this.x;
    const members = Array.from({ length: groups }, (): number[] => []);
    for (let i = 0; i < cols; i++) members[labels[i]].push(i);
    return members.map((kept) => {
      const part = dense(rows, kept.length);
      for (let j = 0; j < rows; j++)
        for (let i = 0; i < kept.length; i++) part.data[j * kept.length + i] = data[j * cols + kept[i]];
      const weights = this.#weights;
      return new RowBlock(part, 0, weights && Float64Array.from(kept, (i) => weights[i])).triangle();
    });
  }

  #weighed(values: Float64Array): Float64Array {
    return this.#weights?.map((weight, i) => weight * values[i]) ?? values;
  }
}

/** Adds each column of `a` to the column that its label names. */
export function sumsByLabel({ rows, cols, data }: Dense, labels: ArrayLike<number>, groups: number): Dense {
  const sums = dense(rows, groups);
  for (let j = 0; j < rows; j++)
    for (let i = 0; i < cols; i++) sums.data[j * groups + labels[i]] += data[j * cols + i];
  return sums;
}

type Part = number | Float64Array | Dense;

/** A block's sums, of the same lengths for every block. They must not share memory with anything that is kept. */
export type Term = (block: RowBlock) => Part | Part[];

function numbersOf(part: Part): Float64Array {
  return typeof part === 'number' ? Float64Array.of(part) : 'rows' in part ? part.data : part;
}

/** The parts of a term end to end, added over at least one block and divided by `divisor`. */
export function sumBlocks(blocks: Iterable<RowBlock>, term: Term, divisor = 1): Float64Array {
  let total: Float64Array | undefined;
  for (const block of blocks) {
    const parts = term(block);
    const numbers = Array.isArray(parts) ? concat(parts.map(numbersOf)) : numbersOf(parts);
    if (total) axpy(total, 1, numbers);
    else total = numbers;
  }
  if (!total) throw new Error('A sum needs a block, even an empty one.');
  return divisor === 1 ? total : scale(total, 1 / divisor);
}
