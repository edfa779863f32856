/** Checks on the matrices in a statistic's parameters. */

export function hasWidth(matrix: readonly number[][], cols: number): boolean {
  return matrix.every(({ length }) => length === cols);
}

export function hasShape(matrix: readonly number[][], rows: number, cols: number): boolean {
  return rows > 0 && matrix.length === rows && hasWidth(matrix, cols);
}
