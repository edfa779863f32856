import { axpy, dot, scale } from '../../../math/linalg/vector.js';

/** Removes an entry by moving the last one into its place. */
export function swapOut<T>(list: T[], place: number): void {
  list[place] = list[list.length - 1];
  list.pop();
}

/** The inverse of a square matrix B that gains, loses and swaps rows and columns, each in O(size²). */
export class BasisInverse {
  /** One for each column of B, with an entry for each row of B. */
  #rows: Float64Array[] = [];

  /** B⁻¹ b. */
  solve(b: Float64Array): Float64Array {
    const out = new Float64Array(b.length);
    this.#rows.forEach((row, q) => (out[q] = dot(row, b)));
    return out;
  }

  /** b' B⁻¹. */
  solveLeft(b: Float64Array): Float64Array {
    const out = new Float64Array(b.length);
    this.#rows.forEach((row, q) => b[q] !== 0 && axpy(out, b[q], row));
    return out;
  }

  /** Adds a row r and a column c, given r' B⁻¹, B⁻¹ c, and their corner less r' B⁻¹ c. */
  grow(left: Float64Array, right: Float64Array, pivot: number): void {
    const size = left.length;
    const last = new Float64Array(size + 1);
    last.set(left);
    last[size] = -1;
    scale(last, -1 / pivot);
    this.#rows = this.#rows.map((row, q) => {
      const longer = widened(row);
      axpy(longer, -right[q], last);
      return longer;
    });
    this.#rows.push(last);
  }

  /** Puts a row r in this place, given r' B⁻¹. */
  replaceRow(place: number, left: Float64Array): void {
    for (const row of this.#rows) {
      const factor = row[place] / left[place];
      axpy(row, -factor, left);
      row[place] = factor;
    }
  }

  /** Puts a column c in this place, given B⁻¹ c. */
  replaceColumn(place: number, right: Float64Array): void {
    const pivotRow = scale(this.#rows[place], 1 / right[place]);
    this.#rows.forEach((row, q) => q !== place && axpy(row, -right[q], pivotRow));
  }

  /** Removes a row and a column as {@link swapOut} does. */
  shrink(rowPlace: number, columnPlace: number): void {
    const pivotRow = this.#rows[columnPlace];
    swapOut(this.#rows, columnPlace);
    const size = this.#rows.length;
    this.#rows = this.#rows.map((row) => {
      axpy(row, -row[rowPlace] / pivotRow[rowPlace], pivotRow);
      row[rowPlace] = row[size];
      return row.subarray(0, size);
    });
  }
}

/** The row with a zero appended. Spare room at its end saves most allocations. */
function widened(row: Float64Array): Float64Array {
  const { length, buffer, byteLength } = row;
  if (buffer.byteLength > byteLength) return new Float64Array(buffer, 0, length + 1).fill(0, length);
  const roomy = new Float64Array(2 * length);
  roomy.set(row);
  return roomy.subarray(0, length + 1);
}
