import * as z from 'zod';
import { counted } from '../../base/errors.js';
import { numbersSchema } from '../../base/lists.js';
import { dense, fromRows } from '../linalg/dense.js';
import { multiply } from '../linalg/products.js';
import type { MapKind } from './map-kind.js';

/** The frequencies are stored, not their seed, so that no change of a generator can change a model. */
export const fourierSchema = z.strictObject({
  type: z.literal('fourier'),
  frequencies: z.array(numbersSchema).min(1),
});

/** Every cos ω'z, then every sin ω'z, over the root of the number of frequencies (Rahimi and Recht 2007). */
export const fourier: MapKind<z.infer<typeof fourierSchema>> = {
  takes: ({ frequencies }, inputs) => frequencies.every(({ length }) => length === inputs),
  size: ({ frequencies }) => 2 * frequencies.length,
  evaluate({ frequencies }, inputs) {
    const angles = multiply(fromRows(frequencies), inputs).data;
    const features = dense(2 * frequencies.length, inputs.cols);
    const factor = 1 / Math.sqrt(frequencies.length);
    for (let k = 0; k < angles.length; k++) {
      features.data[k] = factor * Math.cos(angles[k]);
      features.data[angles.length + k] = factor * Math.sin(angles[k]);
    }
    return features;
  },
  describe: ({ frequencies }) => counted(2 * frequencies.length, 'random Fourier feature'),
};
