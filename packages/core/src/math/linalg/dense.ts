import { sum } from './vector.js';

/**
 * A row-major matrix. Data and bases are stored one variable or vector a row, so that every inner loop
 * runs over adjacent memory.
 */
export interface Dense {
  readonly rows: number;
  readonly cols: number;
  readonly data: Float64Array;
}

export function dense(rows: number, cols: number, data: Float64Array = new Float64Array(rows * cols)): Dense {
  if (data.length !== rows * cols) {
    throw new RangeError(`A ${rows} x ${cols} matrix cannot hold ${data.length} values.`);
  }
  return { rows, cols, data };
}

export function tabulate(rows: number, cols: number, entry: (i: number, j: number) => number): Dense {
  const out = dense(rows, cols);
  for (let i = 0; i < rows; i++) for (let j = 0; j < cols; j++) out.data[i * cols + j] = entry(i, j);
  return out;
}

export function identity(size: number): Dense {
  return addToDiagonal(dense(size, size), 1);
}

export function fromRows(rows: readonly ArrayLike<number>[], cols: number = rows[0]?.length ?? 0): Dense {
  const out = dense(rows.length, cols);
  rows.forEach((values, i) => out.data.set(values, i * cols));
  return out;
}

export function toRows(a: Dense): number[][] {
  return Array.from({ length: a.rows }, (_, i) => Array.from(row(a, i)));
}

export function at(a: Dense, i: number, j: number): number {
  return a.data[i * a.cols + j];
}

/** A view: writing to it changes the matrix. */
export function row(a: Dense, i: number): Float64Array {
  return a.data.subarray(i * a.cols, (i + 1) * a.cols);
}

/** A view of the rows from `start` up to `end`. */
export function rowRange(a: Dense, start: number, end: number): Dense {
  return dense(end - start, a.cols, a.data.subarray(start * a.cols, end * a.cols));
}

export function pickRows(a: Dense, rows: readonly number[]): Dense {
  return fromRows(
    rows.map((i) => row(a, i)),
    a.cols,
  );
}

export function submatrix(a: Dense, rows: readonly number[], cols: readonly number[] = rows): Dense {
  return tabulate(rows.length, cols.length, (i, j) => a.data[rows[i] * a.cols + cols[j]]);
}

export function stack(top: Dense, bottom: Dense): Dense {
  const out = dense(top.rows + bottom.rows, top.cols);
  out.data.set(top.data);
  out.data.set(bottom.data, top.data.length);
  return out;
}

/** With a last row of ones. */
export function withOnes(a: Dense): Dense {
  return stack(a, dense(1, a.cols, new Float64Array(a.cols).fill(1)));
}

export function clone(a: Dense): Dense {
  return dense(a.rows, a.cols, a.data.slice());
}

export function transpose(a: Dense): Dense {
  const { rows, cols, data } = a;
  const out = dense(cols, rows);
  for (let i = 0; i < rows; i++) for (let j = 0; j < cols; j++) out.data[j * rows + i] = data[i * cols + j];
  return out;
}

export function symmetrized({ rows, data }: Dense): Dense {
  return tabulate(rows, rows, (k, l) => (data[k * rows + l] + data[l * rows + k]) / 2);
}

export function diagonal(a: Dense): Float64Array {
  const out = new Float64Array(a.rows);
  for (let i = 0; i < a.rows; i++) out[i] = a.data[i * a.cols + i];
  return out;
}

export function rowSums(a: Dense): Float64Array {
  return Float64Array.from({ length: a.rows }, (_, i) => sum(row(a, i)));
}

/** In place. */
export function addToDiagonal(a: Dense, value: number): Dense {
  for (let i = 0; i < a.rows; i++) a.data[i * a.cols + i] += value;
  return a;
}

/** factor a, as a new matrix. */
export function scaled(a: Dense, factor: number): Dense {
  const out = clone(a);
  for (let i = 0; i < out.data.length; i++) out.data[i] *= factor;
  return out;
}

/** a + factor b, as a new matrix. */
export function addScaled(a: Dense, factor: number, b: Dense): Dense {
  const out = clone(a);
  for (let i = 0; i < out.data.length; i++) out.data[i] += factor * b.data[i];
  return out;
}

/** diag(factors) a, as a new matrix. */
export function scaleRows(a: Dense, factors: ArrayLike<number>): Dense {
  return tabulate(a.rows, a.cols, (i, j) => factors[i] * a.data[i * a.cols + j]);
}

export function triangleLength(size: number): number {
  return (size * (size + 1)) / 2;
}

/** The lower triangle of a symmetric matrix, row by row. */
export function packTriangle(a: Dense): Float64Array {
  const out = new Float64Array(triangleLength(a.rows));
  let k = 0;
  for (let i = 0; i < a.rows; i++) for (let j = 0; j <= i; j++) out[k++] = a.data[i * a.cols + j];
  return out;
}

export function unpackTriangle(packed: ArrayLike<number>, size: number): Dense {
  const out = dense(size, size);
  let k = 0;
  for (let i = 0; i < size; i++) {
    for (let j = 0; j <= i; j++) out.data[i * size + j] = out.data[j * size + i] = packed[k++];
  }
  return out;
}

/** Of several triangles, end to end. */
export function unpackTriangles(packed: Float64Array, size: number): Dense[] {
  const length = triangleLength(size);
  return Array.from({ length: packed.length / length }, (_, k) =>
    unpackTriangle(packed.subarray(k * length), size),
  );
}

/** Guards the iterative kernels, which could otherwise return finite nonsense for a NaN. */
export function assertFinite(a: Dense, routine: string): void {
  for (let i = 0; i < a.data.length; i++) {
    if (!Number.isFinite(a.data[i])) throw new RangeError(`${routine} was given a NaN or an infinity.`);
  }
}
