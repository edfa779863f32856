/** Functions of the response that sum to 1: cubic B-splines, or the indicators of slices. Counts alone place them. */
import * as z from 'zod';
import { range } from '../base/lists.js';
import { responseKindSchema } from '../data/response.js';
import { BSplineBasis } from '../math/bases/bspline.js';
import { dense, type Dense } from '../math/linalg/dense.js';
import { clamp } from '../math/linalg/vector.js';
import { searchCuts, searchRanks, type CountSearch } from '../math/ranks/rank-search.js';
import { countBelow, mergeSmallGroups } from '../math/ranks/slicing.js';

export const basisRuleSchema = z.strictObject({
  kind: z.enum(['auto', 'bspline', 'slices']),
  /** The most functions. */
  size: z.int().min(2).max(100),
  /** The smallest group. */
  least: z.int().positive(),
  response: responseKindSchema,
});
export type BasisRule = z.infer<typeof basisRuleSchema>;

export type ResponseBasis = { knots: number[] } | { cuts: number[]; slices: number[] };

/** `merged` says that a slice with some rows, but too few, joined another. */
type BasisChoice = { basis: ResponseBasis; merged: boolean } | 'constant' | 'no-splines';

/** With fewer, the further splines add more noise than signal. */
const ROWS_PER_INTERVAL = 20;

export function basisSize(basis: ResponseBasis): number {
  return 'knots' in basis ? basis.knots.length + 2 : Math.max(...basis.slices) + 1;
}

/** Functions by values. */
export function evaluateBasis(basis: ResponseBasis, values: Float64Array): Dense {
  if ('knots' in basis) return new BSplineBasis(basis.knots).evaluate(values);
  const out = dense(basisSize(basis), values.length);
  values.forEach(
    (value, i) => (out.data[basis.slices[countBelow(basis.cuts, value)] * values.length + i] = 1),
  );
  return out;
}

/**
 * Knots with equally many rows between them. The boundary knots have a whole group beyond them, or else the outermost
 * splines would rest almost wholly on the extreme rows. Large ties rule splines out, since a combination of splines
 * could then vanish on all but a few rows.
 */
function* searchKnots(rows: number, { size, least }: BasisRule): CountSearch<number[] | undefined> {
  const inside = rows - 2 * least;
  const group = Math.max(4, Math.ceil(1.5 * least));
  if (size < 4 || inside < group) return undefined;
  const intervals = clamp(Math.floor(inside / Math.max(group, ROWS_PER_INTERVAL)), 1, size - 3);
  const found = yield* searchRanks(
    rows,
    range(intervals + 1).map((j) => least + Math.round((j * inside) / intervals)),
  );
  const sound = found.every(
    ({ below, through }, j) =>
      through - below <= Math.max(2, inside / intervals / 4) &&
      (j === 0 || below - found[j - 1].through >= least),
  );
  return sound && rows - found[intervals].below >= least ? found.map(({ value }) => value) : undefined;
}

/** Runs a search on the standardised response, so that no knot depends on the response's unit. */
function* standardized<Result>(
  search: CountSearch<Result>,
  own: (value: number) => number,
): CountSearch<Result> {
  let step = search.next();
  while (!step.done) step = search.next(yield step.value.map(own));
  return step.value;
}

function sliced(cuts: number[], counts: number[], least: number, ordered: boolean): BasisChoice {
  const slices = mergeSmallGroups(counts, least, ordered);
  if (Math.max(...slices) === 0) return 'constant';
  return { basis: { cuts, slices }, merged: counts.some((count) => count > 0 && count < least) };
}

export function* searchBasis(rows: number, rule: BasisRule): CountSearch<BasisChoice> {
  const { kind, size, least, response } = rule;
  if (response.type === 'classes') {
    const cuts = range(response.count - 1);
    const through = [...Array.from(yield cuts), rows];
    return sliced(
      cuts,
      through.map((end, h) => end - (through[h - 1] ?? 0)),
      least,
      false,
    );
  }
  if (kind !== 'slices') {
    const own = (value: number): number => response.mean + response.scale * value;
    const knots = yield* standardized(searchKnots(rows, rule), own);
    if (knots) return { basis: { knots: knots.map(own) }, merged: false };
    if (kind === 'bspline') return 'no-splines';
  }
  const { cuts, counts } = yield* searchCuts(rows, size);
  return sliced(cuts, counts, least, true);
}
