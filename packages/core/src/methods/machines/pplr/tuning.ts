import { counted } from '../../../base/errors.js';
import { range } from '../../../base/lists.js';
import { Random } from '../../../base/random.js';
import { sum } from '../../../math/linalg/vector.js';
import { drawFolds } from '../../../toolkit/folds.js';
import type { FitContext } from '../../../toolkit/method.js';
import { refuseOption } from '../../../toolkit/options.js';
import { slopeEigen } from '../../../toolkit/selectors/ladle.js';
import { heldOutErrors, leastScore, tuningOf, type Tuning } from '../../../toolkit/tune.js';
import { slopesOf } from '../shared/problem.js';
import { heldOutCorrelations, informationCriteria, objectives } from './criteria.js';
import type { PplrOptions } from './options.js';
import { fitPath, largestPenalty, type Path } from './penalized.js';
import { holdOut, supportOf, type Fit, type Holdout, type Sample } from './sample.js';

/** Steps from the penalty that drops every column down to a hundredth of it. */
const STEPS = 19;
/** Scores this close, relative to their spread, differ only by rounding. */
const RELATIVE_TIE = 1e-7;

const CRITERIA = { refit: 'held-out objective', dcor: 'held-out distance correlation', bic: 'BIC' };
type Rule = keyof typeof CRITERIA;

export interface Selection {
  fit: Fit;
  rho: number;
  tuning?: Tuning;
  /** Whether every fit that had a say converged. */
  converged: boolean;
}

function spans(fit: Fit, dimension: number): boolean {
  return slopeEigen(slopesOf(fit)).values.length >= dimension;
}

function allConverged(paths: Path[]): boolean {
  return paths.every(({ penalized, refits }) =>
    [...penalized, ...refits].every(({ converged }) => converged),
  );
}

async function drawHoldouts(context: FitContext, all: Sample, most: number): Promise<Holdout[]> {
  // The ladle's groups come from the fit's own seed, and two deals from one seed would differ in thin strips.
  const seed = Random.seeded(context.seed, 'penalty').below(2 ** 30);
  const slicing = all.problem.slicing?.shared;
  const folds = await drawFolds(context, { most, seed, columns: context.columns, slicing });
  return Promise.all((folds ?? []).map((fold) => holdOut(context, all, fold)));
}

export async function fixedPenalty(
  context: FitContext,
  all: Sample,
  { rho, dimension }: { rho: number; dimension: number },
  options: PplrOptions,
): Promise<Selection> {
  const { refit = true } = options;
  const path = await fitPath(context, all, { rhos: [rho], refit }, options);
  const [fit] = refit ? path.refits : path.penalized;
  if (spans(fit, dimension)) return { fit, rho, converged: allConverged([path]) };
  refuseOption(
    `The penalty leaves fewer than ${counted(dimension, 'independent direction')}. Set a rho well below ` +
      `${(await largestPenalty(context, all)).toPrecision(2)}, or ask for fewer directions.`,
  );
}

/** The mean score of each penalty over the folds that can give one. */
async function crossValidate(
  context: FitContext,
  holdouts: Holdout[],
  { rule, rhos, dimension }: { rule: Rule; rhos: number[]; dimension: number },
  options: PplrOptions,
): Promise<{ scores?: number[]; paths: Path[] }> {
  const paths = await Promise.all(
    holdouts.map(({ training }) => fitPath(context, training, { rhos, refit: rule === 'refit' }, options)),
  );
  const byPenalty = await heldOutErrors(rhos, {
    folds: holdouts.map((holdout, f) => ({ ...holdout, ...paths[f] })),
    errors: ({ fold, training, held, penalized, refits }) =>
      rule === 'refit'
        ? objectives(context, held, refits, training.means)
        : heldOutCorrelations(context, fold, penalized, dimension),
  });
  if (byPenalty[0].length === 0) return { paths };
  return { paths, scores: byPenalty.map((scores) => sum(scores) / scores.length) };
}

/** `splits` are rows that the fit has already set apart. They serve as the folds, so that no second deal overlaps them. */
export async function tunePenalty(
  context: FitContext,
  all: Sample,
  { dimension, splits }: { dimension: number; splits?: Holdout[] },
  options: PplrOptions,
): Promise<Selection> {
  const { tune = 'refit', folds = 5 } = options;
  const [top, holdouts] = await Promise.all([
    largestPenalty(context, all),
    tune === 'bic' ? [] : (splits ?? drawHoldouts(context, all, folds)),
  ]);
  const rhos = range(STEPS).map((i) => top * 0.01 ** ((i + 1) / STEPS));
  const [path, validated] = await Promise.all([
    fitPath(context, all, { rhos, refit: true }, options),
    crossValidate(context, holdouts, { rule: tune, rhos, dimension }, options),
  ]);
  const rule = validated.scores ? tune : 'bic';
  if (rule !== tune) {
    const cause =
      holdouts.length > 0
        ? 'Too few sites hold out enough rows to pair'
        : `Folds would set fewer than ${counted(context.minGroupRows, 'row')} of a slice or level apart`;
    context.notice(`${cause}, so BIC chose the penalty.`);
  }
  const scores = validated.scores ?? (await informationCriteria(context, all, path.refits));
  const fits = (options.refit ?? rule !== 'dcor') ? path.refits : path.penalized;
  const converged = allConverged([path, ...validated.paths]);
  const usable = range(STEPS).filter((i) => Number.isFinite(scores[i]) && spans(fits[i], dimension));
  if (usable.length === 0) {
    context.notice(`No penalty leaves ${counted(dimension, 'independent direction')}, so none was applied.`);
    return fixedPenalty(context, all, { rho: 0, dimension }, options);
  }
  const trials = usable.map((i) => ({
    value: rhos[i],
    score: scores[i],
    selected: supportOf(fits[i]).length,
  }));
  const losses = usable.map((place) => ({ place, score: rule === 'dcor' ? -scores[place] : scores[place] }));
  const spread = Math.max(...losses.map(({ score }) => score)) - leastScore(losses).score;
  const { place } = leastScore(losses, RELATIVE_TIE * spread + 1e-12);
  const tuning = tuningOf('rho', CRITERIA[rule], trials, { value: rhos[place] });
  return { fit: fits[place], rho: rhos[place], tuning, converged };
}
