import { counted, InputError } from '../../../base/errors.js';
import type { FitContext } from '../../../toolkit/method.js';
import { refuseOption } from '../../../toolkit/options.js';
import type { MarginalSirOptions } from './options.js';

export type Rule = NonNullable<MarginalSirOptions['tune']>;

/** The rule that cuts the ranking. It refuses options that the rule or the utility would ignore. */
export function ruleOf({ columns, dimension }: FitContext, options: MarginalSirOptions): Rule {
  const { utility, sparsity, maxSparsity, rerank, splits, rho, maxIterations } = options;
  const rule = options.tune ?? (utility === 'independence' || sparsity !== undefined ? 'top' : 'cv-size');
  const needs = (name: string, what: string): never =>
    refuseOption(`The option "${name}" needs ${what}. Set that, or leave it out.`);
  const [validated, solved] = ['tune=cv-size or tune=cv-threshold', 'utility=dantzig or utility=clime'];
  if (sparsity !== undefined && rule !== 'top') needs('sparsity', 'tune=top');
  if (maxSparsity !== undefined && rule !== 'cv-size') needs('maxSparsity', 'tune=cv-size');
  if (rerank && rule === 'top') needs('rerank', validated);
  if (splits !== undefined && rule === 'top') needs('splits', validated);
  if (rho !== 'auto' && utility === 'independence') needs('rho', solved);
  if (maxIterations !== undefined && utility === 'independence') needs('maxIterations', solved);
  if (sparsity !== undefined && sparsity > columns.length) {
    refuseOption(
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
