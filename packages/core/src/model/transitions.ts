import * as z from 'zod';

/** Its log odds against the baseline are the intercept, plus the centred free features and the scores, each weighted. */
export interface Move {
  to: string;
  rows: number;
  /** The log odds where every feature is at the model's `center`. */
  intercept: number;
  /** Of the free features, in their own units. */
  coefficients: number[];
  /** Of the K scores. */
  effects: number[];
  /** Null where the data do not determine the number, or the fit did not converge. */
  standardErrors: { intercept: number | null; coefficients: (number | null)[] };
}

/** What can follow one prior state. */
export interface Origin {
  /** Null in a model without prior states. */
  state: string | null;
  /** With no rows, the state was only ever entered, and is taken as absorbing. */
  rows: number;
  /** The next state whose log odds are zero: the prior state itself, if rows stay in it. */
  baseline: string;
  moves: Move[];
}

export interface Transitions {
  /** The column of the prior state. */
  priorState: string | null;
  /** All next states. */
  states: string[];
  /** The features with a coefficient of their own for each move. */
  free: string[];
  origins: Origin[];
}

const numbers = z.array(z.number());
const count = z.int().nonnegative();
const standardError = z.number().nonnegative().nullable();

const moveSchema = z.looseObject({
  to: z.string(),
  rows: count,
  intercept: z.number(),
  coefficients: numbers,
  effects: numbers,
  standardErrors: z.looseObject({ intercept: standardError, coefficients: z.array(standardError) }),
});

export const transitionsSchema: z.ZodType<Transitions> = z.looseObject({
  priorState: z.string().nullable(),
  states: z.array(z.string()).min(2),
  free: z.array(z.string()),
  origins: z
    .array(
      z.looseObject({
        state: z.string().nullable(),
        rows: count,
        baseline: z.string(),
        moves: z.array(moveSchema),
      }),
    )
    .min(1),
});
