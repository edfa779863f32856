import { InputError } from '../../../base/errors.js';
import type { FitContext } from '../../../toolkit/method.js';
import type { PplrOptions } from './options.js';

export function checkOptions(
  { dimension }: FitContext,
  { rho, tune, folds, refit, selector, resampling, kernel }: PplrOptions,
): void {
  const conflicts: [boolean, string][] = [
    [
      kernel !== 'linear' && ((rho !== 'auto' && rho > 0) || (tune ?? folds ?? refit) !== undefined),
      'A kernel mixes the columns, so no penalty can select them. Leave out "rho", "tune", "folds" and "refit", or set kernel=linear.',
    ],
    [
      rho !== 'auto' && (tune ?? folds) !== undefined,
      'The options "tune" and "folds" choose rho. Leave them out, or set rho=auto.',
    ],
    [rho === 0 && refit !== undefined, 'With rho=0 there is nothing to refit. Leave out "refit".'],
    [tune === 'bic' && folds !== undefined, 'tune=bic uses no folds. Leave out "folds".'],
    [
      selector === 'cvbic' && dimension === 'auto' && folds !== undefined,
      'With selector=cvbic its splits also choose rho. Leave out "folds".',
    ],
    [selector === 'cvbic' && resampling !== 'normal', 'The option "resampling" needs selector=ladle.'],
  ];
  const conflict = conflicts.find(([found]) => found);
  if (conflict) throw new InputError('bad-option', conflict[1]);
}
