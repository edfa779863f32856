/** What the methods that read raw cells share. */
import * as z from 'zod';
import { at, type Dense } from '../../../math/linalg/dense.js';
import { mapByColumn } from '../../../math/linalg/entrywise.js';
import type { LinkName } from '../../../math/special/cell-losses.js';
import type { Cells, Estimate, FitContext } from '../../../toolkit/method.js';

export const gaussianOption = z
  .array(z.string())
  .min(1)
  .optional()
  .describe('columns that are Gaussian, whatever the family of the others');

export function cellsOf({ cells }: FitContext): Cells {
  if (!cells) throw new Error('This method must say on its card that it reads cells.');
  return cells;
}

export function noticeWideTable(context: FitContext): void {
  if (context.rows > context.columns.length) return;
  context.notice(
    'With no more rows than columns, the summed products of the columns may be enough to work out rows.',
  );
}

/** A model's `latent` over the fit's columns, in their order. */
type LatentFit = { intercepts: ArrayLike<number> } & (
  | { rule: 'linear'; saturation: number; factor?: readonly ArrayLike<number>[] }
  | { rule: 'projection'; saturation: number; variances: ArrayLike<number> }
  | { rule: 'likelihood'; link: LinkName; variances: ArrayLike<number>; penalty: Dense }
);

/** The part of an estimate that gives the model these directions, K by columns, as they are but for their signs. */
export function latentEstimate(
  context: FitContext,
  directions: Dense,
  fit: LatentFit,
): Pick<Estimate, 'directions' | 'fields'> {
  const { family, families } = cellsOf(context);
  return {
    directions: mapByColumn(directions, (value, j) => value * context.scales[j]),
    fields({ order, signs }) {
      const arranged = <T>(values: ArrayLike<T>): T[] => order.map((j) => values[j]);
      const common = { family, families: arranged(families), intercepts: arranged(fit.intercepts) };
      if (fit.rule === 'linear')
        return {
          center: common.intercepts.map((logit) => (logit / fit.saturation + 1) / 2),
          latent: { ...fit, ...common, factor: fit.factor?.map(arranged) },
        };
      const variances = arranged(fit.variances);
      if (fit.rule === 'projection') return { latent: { ...fit, ...common, variances } };
      const penalty = signs.map((first, k) =>
        signs.map((second, l) => first * second * at(fit.penalty, k, l)),
      );
      return { latent: { ...fit, ...common, variances, penalty } };
    },
  };
}
