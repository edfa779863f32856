import { counted, InputError } from '../../../base/errors.js';
import type { FitContext } from '../../../toolkit/method.js';
import type { MarginalSirOptions } from './options.js';

export type Rule = NonNullable<MarginalSirOptions['tune']>;

/** The rule that cuts the ranking. It refuses options that the rule or the utility would ignore. */
export function ruleOf({ columns, dimension }: FitContext, options: MarginalSirOptions): Rule {
  const { utility, sparsity, maxSparsity, rerank, splits, rho, maxIterations } = options;
  const rule = options.tune ?? (utility === 'independence' || sparsity !== undefined ? 'top' : 'cv-size');
  const misplaced: [boolean, string, string][] = [
    [sparsity !== undefined && rule !== 'top', 'sparsity', 'tune=top'],
    [maxSparsity !== undefined && rule !== 'cv-size', 'maxSparsity', 'tune=cv-size'],
    [rerank && rule === 'top', 'rerank', 'tune=cv-size or tune=cv-threshold'],
    [splits !== undefined && rule === 'top', 'splits', 'tune=cv-size or tune=cv-threshold'],
    [rho !== 'auto' && utility === 'independence', 'rho', 'utility=dantzig or utility=clime'],
    [
      maxIterations !== undefined && utility === 'independence',
      'maxIterations',
      'utility=dantzig or utility=clime',
    ],
  ];
  for (const [wrong, name, needs] of misplaced)
    if (wrong)
      throw new InputError('bad-option', `The option "${name}" needs ${needs}. Set that, or leave it out.`);
  if (sparsity !== undefined && sparsity > columns.length) {
    throw new InputError(
      'bad-option',
      `The option "sparsity" is ${sparsity}, but the table has ${counted(columns.length, 'usable column')}. Lower it.`,
    );
  }
  const most = sparsity ?? maxSparsity;
  if (dimension !== 'auto' && most !== undefined && dimension > most) {
    throw new InputError(
      'too-many-directions',
      `Asked for ${dimension} directions from at most ${counted(most, 'column')}. Keep more columns, or ask for fewer directions.`,
    );
  }
  return rule;
}
