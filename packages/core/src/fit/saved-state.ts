import * as z from 'zod';
import { checkDocument, checkShape, defineKind } from '../base/documents.js';
import { InputError } from '../base/errors.js';
import { hashText } from '../base/hex.js';
import { responseKindSchema } from '../data/response.js';
import type { Model } from '../model/model.js';
import type { Resumable } from '../toolkit/method.js';

const count = z.int().nonnegative();
export const scale = z.number().positive();

/** A model's `state`: what every resumed fit keeps, around the method's own sums. */
export const STATE = defineKind({
  name: "model's state",
  fullName: 'saved state',
  code: 'bad-model',
  remedy: 'Restore the model, or fit again on all rows.',
  format: 1,
  schema: (format) =>
    z.strictObject({
      format,
      /** In the fit's order. */
      features: z.array(
        z.strictObject({
          name: z.string(),
          column: z.string(),
          level: z.string().optional(),
          mean: z.number(),
          scale,
        }),
      ),
      predictors: count,
      redundantLevels: count,
      /** The responses, then the population. */
      labels: z.array(z.strictObject({ name: z.string(), levels: z.array(z.string()).optional() })),
      responses: z.array(responseKindSchema),
      /** For each fit so far, its rows (negative if removed) and one combination of their means, by which they are known again. */
      parts: z.array(z.strictObject({ rows: z.int(), mark: z.number() })),
      /** For each site's name, the last job that took rows from it. A simulation leaves none. */
      jobs: z.array(z.tuple([z.string(), z.string().regex(/^[0-9a-f]{16}$/)])),
      /** Of `sums`. */
      version: count,
      sums: z.unknown(),
      /** It finds damage, and is no signature. */
      checksum: z.string(),
    }),
});
export type SavedState = z.infer<typeof STATE.schema>;

/** A model whose state has been checked. */
export type EarlierModel = Omit<Model, 'state'> & { state: SavedState };

export type Sealed = Pick<Model, 'method' | 'options' | 'rows' | 'categories'>;

/** Keys are sorted, since a tool that rewrites JSON may reorder them. */
export function checksumOf({ method, options, rows, categories }: Sealed, state: object): string {
  const sorted = (_: string, value: unknown): unknown =>
    value && typeof value === 'object' && !Array.isArray(value)
      ? Object.fromEntries(Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1)))
      : value;
  return hashText(
    JSON.stringify([method, options, rows, categories, { ...state, checksum: undefined }], sorted),
  );
}

/** @throws {@link InputError} unless the model has a whole state that this release can read. */
export function checkState(model: Model, resumable: Resumable): EarlierModel {
  const saved = model.state;
  if (saved === undefined)
    throw new InputError(
      'bad-model',
      `${model.expansion ? 'A kernel model' : 'The model'} has no saved state to resume from. Fit again on all rows.`,
    );
  const state = checkDocument(STATE, saved);
  if (state.version !== resumable.version) {
    throw new InputError(
      'bad-model',
      state.version > resumable.version
        ? `The model's state has version ${state.version}, which needs a newer fedslice. Upgrade to read it.`
        : `The model's state has version ${state.version}, which ${model.method} no longer reads. Fit again on all rows.`,
    );
  }
  if (state.checksum !== checksumOf(model, saved as object))
    throw new InputError('bad-model', `The model is damaged, or was edited after its fit. ${STATE.remedy}`);
  const sums = checkShape(STATE, resumable.schema(state.predictors), state.sums);
  return { ...model, state: { ...state, sums } };
}
