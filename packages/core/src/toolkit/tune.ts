/** Choosing among candidates, by cross-validation or by any other score. Less is better. */
import { range } from '../base/lists.js';
import { sum } from '../math/linalg/vector.js';

export interface Candidate {
  value: number;
  /** How many columns it uses. */
  selected: number;
}

export interface Trial extends Candidate {
  score: number;
}

/** As `diagnostics.tuning`, the report draws it. */
export interface Tuning {
  /** The option that was chosen, and what judged it, in a few words. */
  parameter: string;
  criterion: string;
  chosen: number;
  points: Trial[];
}

/** Scores this close differ by rounding alone, as those of fits with the same span do. */
export const TIE = 1e-9;

/** A later one wins only if its score is lower by more than `tie`. */
export function leastScore<T extends { score: number }>(trials: readonly T[], tie = 0): T {
  return trials.reduce((best, trial) => (trial.score < best.score - tie ? trial : best));
}

export function tuningOf(
  parameter: string,
  criterion: string,
  trials: readonly Trial[],
  chosen: Pick<Trial, 'value'> = leastScore(trials),
): Tuning {
  const points = trials.map(({ value, score, selected }) => ({ value, score, selected }));
  return { parameter, criterion, chosen: chosen.value, points };
}

/** How the rows of a fold judge fits that have not seen them: all candidates at once, as along a path, or each alone. */
export type Validation<Fold, Tried> = { folds: readonly Fold[] } & (
  | {
      /** Undefined if the fold can give no error. */
      errors(fold: Fold): Promise<ArrayLike<number> | undefined>;
      /** How many folds share their rounds; all by default. */
      together?: number;
    }
  | { error(candidate: Tried, fold: Fold): Promise<number> }
);

/** Each candidate's error in each fold that gave one. */
export async function heldOutErrors<Fold, Tried>(
  candidates: readonly Tried[],
  validation: Validation<Fold, Tried>,
): Promise<number[][]> {
  const { folds } = validation;
  if ('error' in validation)
    return Promise.all(
      candidates.map((each) => Promise.all(folds.map((fold) => validation.error(each, fold)))),
    );
  const { together = folds.length } = validation;
  const byFold: ArrayLike<number>[] = [];
  for (let first = 0; first < folds.length; first += together) {
    const batch = await Promise.all(
      folds.slice(first, first + together).map((fold) => validation.errors(fold)),
    );
    byFold.push(...batch.filter((errors) => errors !== undefined));
  }
  return candidates.map((_, c) => byFold.map((errors) => errors[c]));
}

/** Of the sum of independent folds' errors. */
export function standardError(errors: readonly number[]): number {
  const [count, mean] = [errors.length, sum(errors) / errors.length];
  return count < 2 ? 0 : Math.sqrt((count * sum(errors.map((error) => (error - mean) ** 2))) / (count - 1));
}

interface Choice {
  parameter: string;
  criterion: string;
  /** A score is the sum of a candidate's errors over this. */
  divisor?: number;
  tie?: number;
  /**
   * `sparsest` settles ties by the count of columns. `one-standard-error` also counts as tied all within a standard
   * error of the least (Breiman et al. 1984). Otherwise the first of equals wins.
   */
  rule?: 'sparsest' | 'one-standard-error';
}

/** Cross-validation. It passes over a candidate without a finite score, and gives undefined if none has one. */
export async function tune<Fold, Tried extends Candidate>(
  candidates: readonly Tried[],
  validation: Validation<Fold, Tried>,
  { parameter, criterion, divisor = 1, tie = 0, rule }: Choice,
): Promise<{ best: Tried; tuning: Tuning } | undefined> {
  const errors = await heldOutErrors(candidates, validation);
  const trials = range(candidates.length)
    .map((place) => ({ ...candidates[place], place, score: sum(errors[place]) / divisor }))
    .filter(({ place, score }) => errors[place].length > 0 && Number.isFinite(score));
  if (trials.length === 0) return undefined;
  const least = leastScore(trials, tie);
  const margin = tie + (rule === 'one-standard-error' ? standardError(errors[least.place]) / divisor : 0);
  const [best] = rule
    ? trials.filter(({ score }) => score <= least.score + margin).sort((a, b) => a.selected - b.selected)
    : [least];
  return { best: candidates[best.place], tuning: tuningOf(parameter, criterion, trials, best) };
}
