import type { Table } from '../../../core/src/entries/data.js';
import { scoreTrial } from '../../../core/src/entries/fit.js';
import type { Model } from '../../../core/src/entries/model.js';
import { localView, type LocalView } from '../report/local-view.js';

/** A model against the site's own rows. */
export async function ownView(model: Model, table: Table, isTrial: boolean): Promise<LocalView> {
  return localView(model, [table], isTrial ? [await scoreTrial(model, table)] : undefined);
}
