import { range } from '../../../../base/lists.js';
import { at, diagonal, tabulate } from '../../../../math/linalg/dense.js';
import { symmetricEigenvalues } from '../../../../math/linalg/eigen.js';
import { argmax } from '../../../../math/linalg/vector.js';
import { checkRank } from '../../../../toolkit/covariance.js';
import type { FitContext } from '../../../../toolkit/method.js';
import { refuseOption } from '../../../../toolkit/options.js';
import { clearComponents, countAbove, noiseEdge } from '../../../../toolkit/selectors/criteria.js';
import { tuningOf, type Tuning } from '../../../../toolkit/tune.js';
import type { ProjectionOptions } from './options.js';
import type { ProjectionProblem } from './problem.js';

const FULL_RANK = 1e-9;
const MAX_TRIED = { 'deviance-explained': 20, 'deviance-scree': 8 };
/** The 99% point of the Tracy-Widom law. */
const TRACY_WIDOM = 2.02;

export function checkSelector({ dimension }: FitContext, { selector, explained }: ProjectionOptions): void {
  if (explained !== undefined && selector !== 'deviance-explained')
    refuseOption('The option explained needs selector=deviance-explained.');
  if (selector !== 'noise-edge' && dimension !== 'auto')
    refuseOption(`The selector ${selector} picks K, so it cannot go with a fixed dimension. Remove one.`);
}

/** The K after which the gains in deviance fall by the largest factor. */
function elbow(shares: readonly number[]): number {
  const gains = shares.map((share, k) => Math.max(share - (shares[k - 1] ?? 0), 1e-9));
  return gains.length === 1 ? 1 : 1 + argmax(gains.slice(1).map((gain, k) => gains[k] / gain));
}

/** The fit at the chosen K. Fits are not nested, so a selector that reads the deviance fits each K that it tries. */
export async function atBestDimension<Fit extends { loss: number; converged: boolean }>(
  { context, products, nullLoss }: ProjectionProblem,
  { selector, explained = 0.5 }: ProjectionOptions,
  fitAt: (dimension: number) => Promise<Fit>,
): Promise<{ fit: Fit; tuning?: Tuning }> {
  const { rows, columns, dimension } = context;
  const d = columns.length;
  const roots = diagonal(products).map(Math.sqrt);
  const spectrum = symmetricEigenvalues(tabulate(d, d, (i, j) => at(products, i, j) / (roots[i] * roots[j])));
  const rank = countAbove(spectrum, FULL_RANK);
  checkRank(dimension, rank);
  context.stage('components');
  if (dimension !== 'auto') return { fit: await fitAt(dimension) };
  if (selector === 'noise-edge') {
    const clear = countAbove(spectrum, noiseEdge(rows, d, TRACY_WIDOM));
    return { fit: await fitAt(clearComponents(context, clear)) };
  }

  const most = Math.min(rank, MAX_TRIED[selector]);
  const shareOf = ({ loss }: Fit): number => 1 - loss / nullLoss;
  const fits: Fit[] =
    selector === 'deviance-scree' ? await Promise.all(range(most).map((k) => fitAt(k + 1))) : [];
  while (fits.length < most && !fits.some((fit) => shareOf(fit) > explained))
    fits.push(await fitAt(fits.length + 1));
  const shares = fits.map(shareOf);
  const chosen = selector === 'deviance-scree' ? elbow(shares) : fits.length;
  if (selector === 'deviance-explained' && shares[chosen - 1] <= explained)
    context.notice(`No K up to ${most} explains ${explained} of the deviance. The largest is reported.`);
  if (fits.some(({ converged }, k) => !converged && k + 1 !== chosen))
    context.notice('Some of the fits that K was chosen from did not converge.');
  const points = shares.map((score, k) => ({ value: k + 1, score, selected: d }));
  return {
    fit: fits[chosen - 1],
    tuning: tuningOf('K', 'share of deviance explained', points, points[chosen - 1]),
  };
}
