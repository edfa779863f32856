import * as z from 'zod';

/** What standardises a response. */
export const responseScaleSchema = z.strictObject({ mean: z.number(), scale: z.number().positive() });
export type ResponseScale = z.infer<typeof responseScaleSchema>;

/**
 * What one response is. A fit has a list of them, which is empty without a response. A kind that takes several
 * columns, as a censored time does, is one more member here: sites hold all response columns in one list.
 */
export const responseKindSchema = z.union([
  z.strictObject({ type: z.literal('number'), ...responseScaleSchema.shape }),
  z.strictObject({ type: z.literal('classes'), count: z.int().positive() }),
]);
export type ResponseKind = z.infer<typeof responseKindSchema>;

/** Undefined for classes, whose codes stay as they are. */
export function scaleOf(kind: ResponseKind | undefined): ResponseScale | undefined {
  return kind?.type === 'number' ? { mean: kind.mean, scale: kind.scale } : undefined;
}

/** Undefined for a number. */
export function classCount(kind: ResponseKind | undefined): number | undefined {
  return kind?.type === 'classes' ? kind.count : undefined;
}

/** Of the indicator of a class that has this share of the rows. */
export function indicatorScale(share: number): ResponseScale {
  return { mean: share, scale: Math.sqrt(share * (1 - share)) };
}

/** A new array, or without a scale the same one. */
export function standardized(values: Float64Array, by: ResponseScale | undefined): Float64Array {
  return by ? values.map((value) => (value - by.mean) / by.scale) : values;
}
