/** A site works out its own figures from its own rows. They leave it only in a job that asks for them. */
import * as z from 'zod';
import { range } from '../../base/lists.js';
import { ArraySeries } from '../../data/series/series.js';
import { concat, split } from '../../math/linalg/vector.js';
import type { Federation } from '../../protocol/federation.js';
import { COUNTS, defineStatistic, SLOW_STEP, WIDE, type Statistic } from '../../protocol/statistic.js';
import { exceptionCounts } from '../../statistics/exceptions.js';
import { heldOutOf, heldOutParams, type HeldOut } from '../held-out/predictions.js';
import { runAlone } from '../held-out/sums.js';
import { scoredOf } from './intervals.js';
import { describeOutcomes, score, type Score } from './score.js';
import type { Scored } from './validation.js';

export const FIGURES = ['auc', 'brier', 'r2', 'rmse', 'calibrationSlope', 'calibrationIntercept'] as const;
/** Whether a figure is there, its value, and its interval. */
const SLOT = 4;
/** The passes over the rows that {@link score} makes, roughly. */
const PASSES = 50;

const ownParams = heldOutParams.extend({ binary: z.boolean() });
export type OwnParams = z.infer<typeof ownParams>;

export interface OwnFigures {
  rows: number;
  binary: boolean;
  scores: Score[];
}

function ownFigures(held: HeldOut, { key, candidates, outcomes: count, binary }: OwnParams): OwnFigures {
  const params = { key, candidates, outcomes: count };
  const outcomes = runAlone(held, describeOutcomes(params));
  return { rows: outcomes.rows, binary, scores: runAlone(held, score(params, { ...outcomes, binary }, 1)) };
}

/** Hands a site its own figures. Nothing comes back. */
export function keepFigures(keep?: (figures: OwnFigures, position: number) => void): Statistic<OwnParams> {
  return defineStatistic({
    name: 'keep-figures',
    reveals: '',
    params: ownParams,
    length: () => 0,
    precision: () => COUNTS,
    work: ({ candidates }, rows) => PASSES * SLOW_STEP * candidates * rows,
    compute(rows, params) {
      keep?.(ownFigures(heldOutOf(rows, params), params), rows.context.position);
      return new Float64Array(0);
    },
  });
}

function siteLength({ candidates }: OwnParams): number {
  return 1 + candidates * FIGURES.length * SLOT;
}

/** Each site fills a place of its own. One whose response is constant but for a few rows gives only its size. */
export const siteFigures = defineStatistic({
  name: 'site-figures',
  reveals: "each site's number of rows and its own figures, without their curves",
  optIn: 'siteFigures',
  params: ownParams.extend({ sites: z.int().positive() }),
  length: (params) => params.sites * siteLength(params),
  precision: () => WIDE,
  work: ({ candidates }, rows) => PASSES * SLOW_STEP * candidates * rows,
  counting: { independent: ({ candidates }) => 2 * candidates * FIGURES.length },
  compute(rows, params) {
    const { position, minGroupRows } = rows.context;
    const values = new Float64Array(params.sites * siteLength(params));
    const [others] = exceptionCounts([new ArraySeries(rows.response)], 'within', minGroupRows);
    const scores = others < minGroupRows ? [] : ownFigures(heldOutOf(rows, params), params).scores;
    const slots = scores.flatMap(({ overall, intervals }) =>
      FIGURES.map((name) => [Number(name in overall), overall[name] ?? 0, ...(intervals[name] ?? [0, 0])]),
    );
    values.set(concat([[rows.count], ...slots]), position * siteLength(params));
    return values;
  },
});

export interface SiteScores {
  rows: number;
  scores: Scored[];
}

export async function askSiteFigures(federation: Federation, params: OwnParams): Promise<SiteScores[]> {
  const { sites } = federation;
  const totals = await federation.sum(siteFigures, { ...params, sites });
  const places = range(sites).map(() => siteLength(params));
  return split(totals, places).map((own) => ({
    rows: own[0],
    scores: range(params.candidates).map((m) => {
      const slots = FIGURES.map((name, f) => {
        const [given, value, ...interval] = own
          .subarray(1 + (m * FIGURES.length + f) * SLOT)
          .subarray(0, SLOT);
        return [name, given === 1 ? { value, interval } : undefined] as const;
      });
      return scoredOf(Object.fromEntries(slots));
    }),
  }));
}
