import * as z from 'zod';
import { checkDocument, defineKind, parseDocument } from '../base/documents.js';
import { classMeansSchema } from './class-means.js';
import {
  blendAgrees,
  classMeansAgree,
  expansionAgrees,
  latentAgrees,
  linkAgrees,
  populationsAgree,
  regressionAgrees,
  transitionsAgrees,
} from './consistency.js';
import { expansionSchema } from './expansion.js';
import { latentSchema } from './latent.js';
import { modelLinkSchema } from './link.js';
import type { Model } from './model.js';
import { populationsSchema } from './populations.js';
import { regressionSchema } from './regression.js';
import { transitionsSchema } from './transitions.js';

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

export const MODEL = defineKind({
  name: 'model',
  fullName: 'fedslice model',
  code: 'bad-model',
  remedy: 'Restore it, or fit again.',
  format: 1,
  schema: (format): z.ZodType<Model> =>
    z
      .looseObject({
        format,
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
        stability: z.array(z.number().min(0).max(1)).optional(),
        eigenvalues: numbers,
        sites: count,
        rows: count,
        expansion: expansionSchema.optional(),
        link: modelLinkSchema.optional(),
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
      .refine(linkAgrees, 'the link must have a curve for each class, and a coefficient for each function')
      .refine(blendAgrees, "the weights of the link's others must add up to less than 1")
      .refine(classMeansAgree, 'each class must have a mean of each score')
      .refine(latentAgrees, 'the latent model must fit the features and the dimension')
      .refine(regressionAgrees, 'the regression must fit the features and the response')
      .refine(transitionsAgrees, 'the transitions must fit the states, the features and the dimension')
      .refine(populationsAgree, 'each population must be named once, and fit the features and the dimension'),
});

/** @throws {@link InputError} unless the value is a whole, consistent model. */
export function checkModel(value: unknown): Model {
  return checkDocument(MODEL, value);
}

/**
 * Reads a model from the JSON text that `JSON.stringify(model)` or `fedslice fit --out` wrote.
 *
 * @throws {@link InputError} if the text is cut short, damaged or from a newer release.
 */
export function parseModel(json: string): Model {
  return parseDocument(MODEL, json);
}
