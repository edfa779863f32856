import { range } from '../../../base/lists.js';
import { argmax } from '../../../math/linalg/vector.js';
import { leastScore } from '../../../toolkit/tune.js';
import { ascend, startFrom, type Ascent, type MarkovProblem } from './ascent.js';
import type { Evaluation } from './likelihood.js';

export interface RankFit extends Ascent {
  rank: number;
  parameters: number;
  /** AIC or BIC. */
  score: number;
}

/** Ranks that share their rounds. */
const WAVE = 3;

export function parameterCount(moves: number, free: number, reduced: number, rank: number): number {
  return free * moves + rank * (reduced + moves - rank);
}

/**
 * The fits of the rank asked for, or of every rank that could have the least criterion, ascending. `origin` has no
 * slopes, and `price` is that of a parameter.
 */
export async function fitRanks(
  problem: MarkovProblem,
  origin: Evaluation,
  dimension: number | 'auto',
  price: number,
): Promise<RankFit[]> {
  const { design, evaluate } = problem;
  const [moves, reduced] = [origin.coefficients.rows, design.basis.rows - design.free];
  const most = Math.min(moves, reduced);
  const judged = (ascent: Ascent, rank: number): RankFit => {
    const parameters = parameterCount(moves, design.free, reduced, rank);
    return { ...ascent, rank, parameters, score: price * parameters - 2 * ascent.last.logLikelihood };
  };

  const [full, none] = await Promise.all([
    ascend(problem, origin, reduced),
    dimension === 'auto' ? ascend(problem, origin, 0) : undefined,
  ]);
  // The likelihood at a rank can have several maxima, and a separated fit is a poor guide to them.
  const guides = full.ending === 'separated' ? [origin] : [full.last, origin];
  const fitAt = async (rank: number): Promise<RankFit> => {
    if (rank === most) return judged(full, rank);
    const starts = await Promise.all(guides.map((guide) => evaluate(startFrom(problem, guide, rank))));
    return judged(await ascend(problem, starts[argmax(starts.map(({ value }) => value))], rank), rank);
  };
  if (!none) return [await fitAt(dimension as number)];

  // No rank fits better than the unrestricted model, so one whose parameters cost too much need not be fitted.
  // Where that model was stopped short it is no sure bound, so the search also goes on while the last rank is the best.
  const ceiling = full.last.logLikelihood;
  const fits = [judged(none, 0), judged(full, most)];
  for (let first = 1; first < most; first += WAVE) {
    const best = leastScore(fits).score;
    const unsure =
      full.ending !== 'converged' &&
      (first === 1 || fits.some(({ rank, score }) => rank === first - 1 && score === best));
    const hopeful = range(Math.min(first + WAVE, most))
      .slice(first)
      .filter(
        (rank) => unsure || price * parameterCount(moves, design.free, reduced, rank) - 2 * ceiling < best,
      );
    fits.push(...(await Promise.all(hopeful.map(fitAt))));
  }
  return fits.sort((a, b) => a.rank - b.rank);
}
