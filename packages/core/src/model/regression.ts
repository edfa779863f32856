import * as z from 'zod';
import { familySchema } from '../math/special/families.js';

/** The link of the response's mean is the intercept plus the coefficients times the features, as a file has them. */
export const regressionSchema = z.looseObject({
  family: familySchema,
  intercept: z.number(),
  /** One for each feature, in its own unit and with its true sign. */
  coefficients: z.array(z.number()),
  /** The features that had to stay in. */
  condition: z.array(z.string()),
  /** Of a response with classes. The mean is the chance of the second. */
  classes: z.array(z.string()).length(2).optional(),
});
export type Regression = z.infer<typeof regressionSchema>;
