import { range } from '../base/lists.js';
import { at, type Dense } from '../math/linalg/dense.js';

/** For each column that is an earlier one but for unit, offset or sign, that earlier column. */
export function findCopies(fingerprints: Dense): Map<number, number> {
  const tolerance = 1e-10 * Math.sqrt(fingerprints.cols);
  const size = (j: number): number => Math.abs(at(fingerprints, 0, j));
  const same = (i: number, j: number): boolean =>
    [1, -1].some((sign) =>
      range(fingerprints.rows).every(
        (k) => Math.abs(at(fingerprints, k, i) - sign * at(fingerprints, k, j)) <= tolerance,
      ),
    );
  const sorted = range(fingerprints.cols).sort((i, j) => size(i) - size(j));
  const copies = new Map<number, number>();
  sorted.forEach((column, place) => {
    for (
      let next = place + 1;
      next < sorted.length && size(sorted[next]) - size(column) <= tolerance;
      next++
    ) {
      if (!same(column, sorted[next])) continue;
      const [original, copy] = [Math.min(column, sorted[next]), Math.max(column, sorted[next])];
      copies.set(copy, Math.min(original, copies.get(copy) ?? original));
    }
  });
  return copies;
}
