/** The columns of a matrix whose rows are directions. */
import { range } from '../../base/lists.js';
import { at, dense, row, submatrix, tabulate, transpose, type Dense } from './dense.js';
import { norm } from './vector.js';

export function pickColumns(a: Dense, places: readonly number[]): Dense {
  return submatrix(a, range(a.rows), places);
}

/** The columns with a loading in any direction. */
export function usedColumns({ rows, cols, data }: Dense): number[] {
  return range(cols).filter((j) => range(rows).some((k) => data[k * cols + j] !== 0));
}

export function columnLengths(loadings: Dense): number[] {
  const byColumn = transpose(loadings);
  return range(byColumn.rows).map((j) => norm(row(byColumn, j)));
}

/** Loadings on these places among `width`, with zeros elsewhere. */
export function spreadOver(directions: Dense, places: readonly number[], width: number): Dense {
  const out = dense(directions.rows, width);
  for (let k = 0; k < out.rows; k++)
    row(directions, k).forEach((value, j) => (row(out, k)[places[j]] = value));
  return out;
}

/** Loadings on the columns `own`, laid out over `wanted`, with zeros for those that they lack. */
export function onColumns(directions: Dense, own: readonly number[], wanted: readonly number[]): Dense {
  const places = new Map(own.map((column, j) => [column, j]));
  return tabulate(directions.rows, wanted.length, (k, j) => {
    const place = places.get(wanted[j]);
    return place === undefined ? 0 : at(directions, k, place);
  });
}
