import * as z from 'zod';
import { numbersSchema } from '../base/lists.js';
import { responseScaleSchema } from '../data/response.js';
import type { Dense } from '../math/linalg/dense.js';
import { familySchema } from '../math/special/families.js';
import { sitePriorSchema, type SitePrior } from '../statistics/departure.js';
import type { Target } from '../statistics/glm-terms.js';
import { standardizerShape, type Standardizer } from '../statistics/link.js';

/** One for a number, or for the second of two classes. More classes have one each. */
const linkCurvesSchema = z
  .array(
    z.looseObject({
      coefficients: numbersSchema,
      dispersion: z.number().positive(),
      /** How far the sites' own links lay from this one, if that was measured. */
      sites: sitePriorSchema.optional(),
    }),
  )
  .min(1);

/** The response's mean as a smooth function of the scores, fitted to all sites' rows. */
export const modelLinkSchema = z.looseObject({
  family: familySchema,
  ...standardizerShape,
  /** A number is `mean` plus `scale` times the family's mean. */
  ...responseScaleSchema.shape,
  classes: z.array(z.string()).min(2).optional(),
  curves: linkCurvesSchema,
  /** Further links on the same scores. The prediction is a weighted mean, in which this link has the weight that they leave. */
  others: z
    .array(z.looseObject({ weight: z.number().gt(0).lt(1), ...standardizerShape, curves: linkCurvesSchema }))
    .optional(),
});
export type Link = z.infer<typeof modelLinkSchema>;

/** A program may have cut a model down to some of its directions, which its link then no longer fits. */
export function linkOf({
  link,
  dimension,
  responseType,
}: {
  link?: Link;
  dimension: number;
  responseType: string | null;
}): Link | undefined {
  const fits =
    link &&
    [link, ...(link.others ?? [])].every(({ whitening }) =>
      whitening.every(({ length }) => length === dimension),
    ) &&
    (responseType === 'classes') === (link.classes !== undefined);
  return fits ? link : undefined;
}

export interface LinkCurve {
  target: Target;
  coefficients: number[];
  dispersion: number;
  /** Where each site had an intercept of its own. */
  sites?: SitePrior;
  /** Its effective number of coefficients, and the mean of the family's variance. */
  freedom: number;
  variance: number;
  converged: boolean;
}

/** A link while it is being fitted. */
export interface PooledLink extends Standardizer {
  /** Names the scores at the sites. */
  scores: string;
  /** Gives those from the estimate's scores, if they are others. */
  toKept?: Dense;
  /** The degrees of freedom that the directions spent, beyond what the scores leave out by themselves. */
  spent?: number;
  curves: LinkCurve[];
  /** Those that it is blended with. */
  others?: (PooledLink & { weight: number })[];
}
