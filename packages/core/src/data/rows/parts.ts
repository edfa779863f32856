/** A job can fit again without some of the rows. Each such fit has rows, a frame and a state of its own at a site. */
import * as z from 'zod';
import { hashText } from '../../base/hex.js';
import type { Series } from '../series/contracts.js';
import { PickedSeries, rowsWhere } from '../series/series.js';
import { foldLabels, foldsSchema, oneFoldSchema, type Folds } from './folds.js';
import type { RowSource } from './row-source.js';
import { SiteRows } from './site-rows.js';

/** Fits that leave out the same part. It bounds a site's memory. */
export const MAX_RUNS = 12;

/** How rows are divided into parts. */
export const splitSchema = z.union([z.literal('site'), foldsSchema]);
export type Split = z.infer<typeof splitSchema>;

const run = z.int().nonnegative().lt(MAX_RUNS);

/** A site, by its place in the cohort, or a fold. `run` tells apart the fits that leave it out. */
export const partSchema = z.union([
  z.strictObject({ site: z.int().nonnegative(), run }),
  oneFoldSchema.extend({ run }),
]);
export type Part = z.infer<typeof partSchema>;

export function isPartOf(part: Part, split: Split): boolean {
  if ('site' in part || split === 'site') return 'site' in part && split === 'site';
  return part.seed === split.seed && part.count === split.count && part.index < part.count;
}

/** Each row's fold, by the frame that the rows have when it is first asked for. */
export function dealOf(rows: SiteRows, { seed, count }: Folds): { labels: Uint8Array; id: string } {
  return rows.retain(`deal:${seed}:${count}`, () => ({
    labels: foldLabels(rows, { seed, count }),
    id: hashText(JSON.stringify([seed, count, rows.frame])),
  }));
}

export function pickedSource(source: RowSource, keep: (row: number) => boolean): RowSource {
  const rows = rowsWhere(source.rows, keep);
  const kept = (series: Series): Series => new PickedSeries(series, rows);
  return {
    ...source,
    rows: rows.length,
    features: source.features.map(kept),
    responses: source.responses.map(kept),
    weights: source.weights && kept(source.weights),
  };
}

/** The rows that are left, in their own units and as a site of the sites that are left. None at the site that is left out. */
export function rowsWithout(rows: SiteRows, part: Part): SiteRows | undefined {
  const { raw, context } = rows;
  const { position, sites, sharedSeed } = context;
  if ('site' in part && part.site >= sites) throw new Error('No such site in this job.');
  if ('site' in part && part.site === position) return undefined;
  const name = 'site' in part ? `site:${part.site}` : `${dealOf(rows, part).id}:${part.index}`;
  return rows.retain(`without:${name}:${part.run}`, () => {
    const id = `${context.part?.id ?? ''}/${name}`;
    const own = { ...context, part: { id, run: part.run }, sharedSeed: sharedSeed && rows.sharedKey(id) };
    if ('site' in part)
      return new SiteRows(raw, {
        ...own,
        position: position - Number(position > part.site),
        sites: sites - 1,
      });
    const { labels } = dealOf(rows, part);
    const source = rows.retain(`source:${name}`, () =>
      pickedSource(raw, (row) => labels[row] !== part.index),
    );
    return new SiteRows(source, own);
  });
}
