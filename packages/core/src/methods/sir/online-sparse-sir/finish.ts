import { spreadEntries } from '../../../math/linalg/places.js';
import { argmax, norm } from '../../../math/linalg/vector.js';
import type { FitContext } from '../../../toolkit/method.js';
import type { OnlineOptions } from './options.js';
import type { Track } from './state.js';
import { orthonormalize } from './trackers.js';

function thresholded({ coefficients, noise }: Track, { threshold }: OnlineOptions): Float64Array {
  const sizes = coefficients.map(Math.abs);
  const largest = sizes[argmax(sizes)];
  const least =
    threshold === 'auto' ? Math.min(largest, Math.sqrt(noise * Math.log(sizes.length))) : threshold * largest;
  return Float64Array.from(coefficients, (value, j) => (sizes[j] >= least ? value : 0));
}

/** The directions after the final threshold, which the state never sees. None lies in the span of the earlier ones. */
export function sparseDirections(
  context: FitContext,
  options: OnlineOptions,
  tracks: readonly Track[],
): Float64Array[] {
  const kept: Float64Array[] = [];
  const isNew = (direction: Float64Array): boolean =>
    norm(orthonormalize([...kept, direction])[kept.length]) > 0;
  const alone = (column: number): Float64Array => spreadEntries([1], [column], context.columns.length);
  tracks.forEach((track, k) => {
    const direction = thresholded(track, options);
    if (isNew(direction)) return void kept.push(direction);
    const cause = `Gravity and the threshold left nothing new in direction ${k + 1}`;
    if (context.dimension === 'auto') return context.notice(`${cause}, so it was dropped.`);
    context.notice(`${cause}, so it is its eigenvector's strongest column. Ask for fewer directions.`);
    const order = context.columns.toSorted((i, j) => Math.abs(track.vector[j]) - Math.abs(track.vector[i]));
    kept.push(alone(order.find((j) => isNew(alone(j))) ?? 0));
  });
  return kept;
}
