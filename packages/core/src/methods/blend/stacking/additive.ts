/** The candidate that adds up a curve of each column. */
import { range } from '../../../base/lists.js';
import type { CurveBasis } from '../../../math/bases/curve-basis.js';
import type { SmoothMap } from '../../../math/maps/smooth.js';
import { fitSmooth, type Goal, type SmoothFit, type Term } from './regression.js';

/** Each column's terms: its line, and then its curve's. */
export function termsByColumn({ bases }: SmoothMap): Term[][] {
  let feature = 0;
  return bases.map(({ terms }, j) =>
    range(1 + terms).map((degree) => ({
      feature: feature++,
      ...(degree === 0
        ? { group: `line ${j}`, kind: 'line', width: 1 }
        : // Legendre's polynomial has the variance 1 / (2 degree + 1). A prior that narrows with the degree smooths the curve.
          { group: `curve ${j}`, kind: 'curve', width: Math.sqrt(2 * degree + 1) / degree }),
    })),
  );
}

export async function fitAdditive(goal: Goal, columns: number[], bases: CurveBasis[]): Promise<SmoothFit> {
  const map: SmoothMap = { type: 'smooth', bases, frequencies: [] };
  const terms = termsByColumn(map);
  // The lines' matrix is small, and their fit gives the rows nearly their final weights.
  const lines =
    goal.target.family === 'gaussian'
      ? undefined
      : await fitSmooth(goal, { columns, map, terms: terms.map(([line]) => line) }, 1);
  return fitSmooth(goal, { columns, map, terms: terms.flat() }, 2, lines);
}
