import * as z from 'zod';
import { LINK_NAMES } from '../math/special/cell-losses.js';
import { familySchema } from '../math/special/families.js';

const numbers = z.array(z.number());

const common = {
  /** That of the fit. Levels, and columns that were named Gaussian, may have another in `families`. */
  family: familySchema,
  families: z.array(familySchema),
  /** Each feature's natural parameter at a score of zero. A Gaussian one's is in its own unit. */
  intercepts: numbers,
};

/** What stands for the infinite natural parameter of a 0, or of a binary 1. */
const saturation = z.number().positive();

export const latentSchema = z.discriminatedUnion('rule', [
  /**
   * Scores are (x − center)·directions, and logits are intercepts + scores·directions/(2 saturation). With a `factor`
   * F they are intercepts + F'F(t − intercepts) instead, where t is saturation (2x − 1).
   */
  z.looseObject({ rule: z.literal('linear'), ...common, saturation, factor: z.array(numbers).optional() }),
  /**
   * Scores are (t − intercepts)·directions, where t is the saturated natural parameter. Natural parameters are
   * intercepts + variances × scores·directions.
   */
  z.looseObject({
    rule: z.literal('projection'),
    ...common,
    saturation,
    variances: z.array(z.number().positive()),
  }),
  /**
   * A row's scores a minimise its negative log-likelihood at intercepts + variances × a·directions, plus
   * a'·penalty·a/2.
   */
  z.looseObject({
    rule: z.literal('likelihood'),
    ...common,
    link: z.enum(LINK_NAMES),
    /** 1 unless the feature is Gaussian. */
    variances: z.array(z.number().positive()),
    penalty: z.array(numbers),
  }),
]);
export type Latent = z.infer<typeof latentSchema>;
