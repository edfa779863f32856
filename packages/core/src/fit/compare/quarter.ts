import { range } from '../../base/lists.js';
import { QUARTERS } from '../../data/quarters.js';
import type { Model } from '../../model/model.js';

/** The quarter that a trial left out; undefined for any other model. */
export function quarterOf({ options: { holdOut } }: Model): number | undefined {
  return range(QUARTERS).some((i) => i + 1 === holdOut) ? (holdOut as number) : undefined;
}
