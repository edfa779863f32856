import * as z from 'zod';
import { checkDocument, parseDocument, type Wording } from '../base/documents.js';
import { classMeansAgree, classMeansSchema, type ClassMeans } from './class-means.js';
import { expansionAgrees, expansionSchema, type Expansion } from './expansion.js';
import { latentAgrees, latentSchema, type Latent } from './latent.js';
import { populationsAgree, populationsSchema, type Populations } from './populations.js';
import { regressionAgrees, regressionSchema, type Regression } from './regression.js';
import { transitionsAgrees, transitionsSchema, type Transitions } from './transitions.js';

export const MODEL_FORMAT = 1;

/** One noisy output of a private fit. Sizes are in the statistic's units, with each column's bounds as ±1. */
export interface Release {
  /** What the fit used it for. */
  purpose: string;
  statistic: string;
  mechanism: 'gaussian' | 'exponential';
  /** How many numbers, or how many picks. */
  values: number;
  sensitivity: number;
  /** The standard deviation of the noise that the guarantee counts on, or the scale of a pick's odds. */
  scale: number;
  /** Its cost in zero-concentrated differential privacy. */
  rho: number;
}

export interface Privacy {
  epsilon: number;
  delta: number;
  /** What epsilon and delta allow. The releases' costs add up to no more. */
  rho: number;
  noise: 'coordinator' | 'sites';
  /** How many sites must add their noise and keep it secret; null with noise at the coordinator. */
  honestSites: number | null;
  releases: Release[];
}

/** A fitted model, as plain JSON. It holds nothing per row, unless its expansion is an exact kernel. */
export interface Model {
  format: typeof MODEL_FORMAT;
  method: string;
  /** With `method`, `response` and `seed`, enough to run the fit again. */
  options: Record<string, unknown>;
  seed: number;
  /** The columns that were considered. A level of a category is `column=level`. */
  features: string[];
  response: string | null;
  responseType: 'number' | 'classes' | null;
  /** The known levels of each category. One that is not among the features is the baseline. */
  categories: { column: string; levels: string[] }[];
  /** K; 0 if nothing was found. */
  dimension: number;
  /** K arrays over the features, in their own units, with exact zeros where a feature is not selected. None with an `expansion`. */
  directions: number[][];
  center: number[];
  /** Standard deviations: a loading times its scale is the standardised loading. */
  scale: number[];
  selected: string[];
  eigenvalues: number[];
  sites: number;
  rows: number;
  /** Present if the scores are nonlinear in the features. */
  expansion?: Expansion;
  /** Present if the model can classify by itself, by the nearest mean score. */
  classMeans?: ClassMeans;
  /** Present if the directions are loadings on the natural parameters of exponential families. */
  latent?: Latent;
  /** Present if the model is a generalised linear one, which predicts by itself. */
  regression?: Regression;
  /** Present if the model gives the chances of moving between states. */
  transitions?: Transitions;
  /** Present if each population has its own directions. `directions` are then the K that serve all of them best. */
  populations?: Populations;
  /** What a fit needs to resume this one: sums, and nothing per row. It is checked when it is used. */
  state?: unknown;
  /** Present if the fit was differentially private. */
  privacy?: Privacy;
  diagnostics: {
    converged: boolean;
    rounds: number;
    bytes: number;
    notices: string[];
    [name: string]: unknown;
  };
}

const numbers = z.array(z.number());
const names = z.array(z.string());
const count = z.int().nonnegative();

const privacySchema = z.looseObject({
  epsilon: z.number(),
  delta: z.number(),
  rho: z.number(),
  noise: z.enum(['coordinator', 'sites']),
  honestSites: count.nullable(),
  releases: z.array(
    z.looseObject({
      purpose: z.string(),
      statistic: z.string(),
      mechanism: z.enum(['gaussian', 'exponential']),
      values: count,
      sensitivity: z.number(),
      scale: z.number(),
      rho: z.number(),
    }),
  ),
});

const modelSchema: z.ZodType<Model> = z
  .looseObject({
    format: z.literal(MODEL_FORMAT),
    method: z.string(),
    options: z.record(z.string(), z.unknown()),
    seed: z.int(),
    features: names,
    response: z.string().nullable(),
    responseType: z.enum(['number', 'classes']).nullable(),
    categories: z.array(z.looseObject({ column: z.string(), levels: names })),
    dimension: count,
    directions: z.array(numbers),
    center: numbers,
    scale: numbers,
    selected: names,
    eigenvalues: numbers,
    sites: count,
    rows: count,
    expansion: expansionSchema.optional(),
    classMeans: classMeansSchema.optional(),
    latent: latentSchema.optional(),
    regression: regressionSchema.optional(),
    transitions: transitionsSchema.optional(),
    populations: populationsSchema.optional(),
    privacy: privacySchema.optional(),
    diagnostics: z.looseObject({ converged: z.boolean(), rounds: count, bytes: count, notices: names }),
  })
  .refine(
    (model) => model.directions.length === (model.expansion ? 0 : model.dimension),
    'there must be `dimension` directions, or none beside an expansion',
  )
  .refine(
    ({ features, directions, center, scale }) =>
      [...directions, center, scale].every(({ length }) => length === features.length),
    'directions, center and scale must have one number for each feature',
  )
  .refine(expansionAgrees, 'the expansion must fit the features, its map and the dimension')
  .refine(classMeansAgree, 'each class must have a mean of each score')
  .refine(latentAgrees, 'the latent model must fit the features and the dimension')
  .refine(regressionAgrees, 'the regression must fit the features and the response')
  .refine(transitionsAgrees, 'the transitions must fit the states, the features and the dimension')
  .refine(populationsAgree, 'each population must be named once, and fit the features and the dimension');

const WORDING: Wording = {
  code: 'bad-model',
  fullName: 'fedslice model',
  remedy: 'Restore it, or fit again.',
};

/** @throws {@link InputError} unless the value is a whole, consistent model. */
export function checkModel(value: unknown): Model {
  return checkDocument(modelSchema, value, 'model', WORDING);
}

/**
 * Reads a model from the JSON text that `JSON.stringify(model)` or `fedslice fit --out` wrote.
 *
 * @throws {@link InputError} if the text is cut short, damaged or from a newer release.
 */
export function parseModel(json: string): Model {
  return parseDocument(modelSchema, json, 'model', WORDING);
}
