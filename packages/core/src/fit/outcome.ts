import type { Model } from '../model/model.js';
import type { Estimate } from '../toolkit/method.js';
import type { SavedState } from './saved-state.js';

/** An estimate on standardised columns, and what those columns are. */
export interface Outcome extends Pick<Model, 'rows' | 'categories' | 'privacy'> {
  estimate: Estimate;
  features: { name: string; index: number; mean: number; scale: number }[];
  state?: SavedState;
}
