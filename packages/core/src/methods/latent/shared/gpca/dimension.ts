import { InputError } from '../../../../base/errors.js';
import { range } from '../../../../base/lists.js';
import { at, tabulate } from '../../../../math/linalg/dense.js';
import { symmetricEigenvalues } from '../../../../math/linalg/eigen.js';
import { argmax } from '../../../../math/linalg/vector.js';
import { checkRank } from '../../../../toolkit/covariance.js';
import type { FitContext } from '../../../../toolkit/method.js';
import type { Tuning } from '../../../../toolkit/tune.js';
import type { ProjectionOptions } from './options.js';
import type { Problem } from './problem.js';

const FULL_RANK = 1e-9;
const MAX_TRIED = { 'deviance-explained': 20, 'deviance-scree': 8 };
/** The 99% point of the Tracy-Widom law. */
const TRACY_WIDOM = 2.02;

export function checkSelector({ dimension }: FitContext, { selector, explained }: ProjectionOptions): void {
  if (explained !== undefined && selector !== 'deviance-explained')
    throw new InputError('bad-option', 'The option explained needs selector=deviance-explained.');
  if (selector !== 'noise-edge' && dimension !== 'auto')
    throw new InputError(
      'bad-option',
      `The selector ${selector} picks K, so it cannot go with a fixed dimension. Remove one.`,
    );
}

/** The largest eigenvalue that the correlations of independent columns reach (Johnstone 2001). */
function noiseEdge(rows: number, columns: number): number {
  const [a, b] = [Math.sqrt(rows), Math.sqrt(columns)];
  return ((a + b) ** 2 + TRACY_WIDOM * (a + b) * Math.cbrt(1 / a + 1 / b)) / rows;
}

/** The K after which the gains in deviance fall by the largest factor. */
function elbow(shares: readonly number[]): number {
  const gains = shares.map((share, k) => Math.max(share - (shares[k - 1] ?? 0), 1e-9));
  return gains.length === 1 ? 1 : 1 + argmax(gains.slice(1).map((gain, k) => gains[k] / gain));
}

/** The fit at the chosen K. Fits are not nested, so a selector that reads the deviance fits each K that it tries. */
export async function atBestDimension<Fit extends { loss: number; converged: boolean }>(
  { context, products, squares }: Problem,
  { selector, explained = 0.5 }: ProjectionOptions,
  nullLoss: number,
  fitAt: (dimension: number) => Promise<Fit>,
): Promise<{ fit: Fit; tuning?: Tuning }> {
  const { rows, columns, dimension } = context;
  const d = columns.length;
  const roots = squares.map(Math.sqrt);
  const spectrum = symmetricEigenvalues(tabulate(d, d, (i, j) => at(products, i, j) / (roots[i] * roots[j])));
  const rank = spectrum.filter((value) => value > FULL_RANK).length;
  checkRank(dimension, rank);
  context.stage('components');
  if (dimension !== 'auto') return { fit: await fitAt(dimension) };
  if (selector === 'noise-edge') {
    const clear = spectrum.filter((value) => value > noiseEdge(rows, d)).length;
    if (clear === 0)
      context.notice(
        'No component stands out from what independent columns would give. The first is reported.',
      );
    return { fit: await fitAt(Math.max(1, clear)) };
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
    tuning: { parameter: 'K', criterion: 'share of deviance explained', chosen, points },
  };
}
