import * as z from 'zod';

/** Each class's mean scores. An estimate numbers the classes, and a model names them. */
export interface ClassMeans<Class = string> {
  classes: Class[];
  /** K numbers for each class. */
  scores: number[][];
}

export const classMeansSchema: z.ZodType<ClassMeans> = z.looseObject({
  classes: z.array(z.string()).min(1),
  scores: z.array(z.array(z.number())),
});
