import * as z from 'zod';
import { checkDocument, defineKind, parseJson } from '../../base/documents.js';
import { checkModel, MODEL } from '../../model/model-file.js';
import type { Model } from '../../model/model.js';

/** Those that apply to the response, and that its rows determine. */
export interface ValidationFigures<Value = number> {
  /** The area under the ROC curve. */
  auc?: Value;
  /** The mean squared error of the chance of the positive class or, with more than two classes, of all their chances. */
  brier?: Value;
  /** One less the squared error over that of the rows' own mean. For classes it is the scaled Brier score. */
  r2?: Value;
  rmse?: Value;
  /** Of the response on the prediction, on the logit scale for two classes. It is 1 if the predictions are calibrated. */
  calibrationSlope?: Value;
  /** With the slope held at 1. It is 0 if the predictions are right on average. */
  calibrationIntercept?: Value;
}

export interface Scored {
  overall: ValidationFigures;
  /** At 95%. */
  intervals: ValidationFigures<[lower: number, upper: number]>;
}

export interface Curves {
  /** Groups of rows, by ascending prediction, with their mean prediction and response. */
  calibration?: { rows: number; predicted: number; observed: number }[];
  roc?: { sensitivity: number; specificity: number }[];
}

export interface MethodValidation extends Scored, Curves {
  method: string;
  /** Its figures less those of the first method, on the same rows. */
  difference?: Scored;
  /** In simulation, or if all sites agreed to give them. */
  bySite?: (Scored & { site: string; rows: number })[];
}

/** How well methods, or a saved model, predict rows that they have not seen. `overall` is the first method's. */
export interface Validation extends Scored {
  format: 1;
  by: 'site' | 'fold' | 'model';
  folds?: number;
  seed: number;
  response: string;
  /** Of two classes, or of 0 and 1, the one whose chance is scored. */
  positive?: string;
  sites: number;
  rows: number;
  methods: MethodValidation[];
  diagnostics: { converged: boolean; rounds: number; bytes: number; notices: string[] };
}

const scored = {
  overall: z.record(z.string(), z.number()),
  intervals: z.record(z.string(), z.tuple([z.number(), z.number()])),
};

export const VALIDATION = defineKind({
  name: 'validation',
  format: 1,
  schema: (format): z.ZodType<Validation> =>
    z.looseObject({
      ...scored,
      format,
      by: z.enum(['site', 'fold', 'model']),
      seed: z.int(),
      response: z.string(),
      sites: z.int(),
      rows: z.int(),
      methods: z.array(z.looseObject({ ...scored, method: z.string() })).min(1),
      diagnostics: z.looseObject({
        converged: z.boolean(),
        rounds: z.int(),
        bytes: z.int(),
        notices: z.array(z.string()),
      }),
    }),
});

/** Tells a job's result from a model. */
export function isValidation(result: unknown): result is Validation {
  return typeof result === 'object' && result !== null && 'overall' in result;
}

/** What a job gave, as it was saved. */
export function parseOutcome(json: string): Model | Validation {
  const value = parseJson(MODEL, json);
  return isValidation(value) ? checkValidation(value) : checkModel(value);
}

export function checkValidation(value: unknown): Validation {
  return checkDocument(VALIDATION, value);
}
