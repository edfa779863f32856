/** The pooled distribution of each candidate's predictions, from counts that take no account of the response. */
import * as z from 'zod';
import { columnsSchema } from '../../base/lists.js';
import { clamp, concat, split, sum } from '../../math/linalg/vector.js';
import { countBelow, countThrough } from '../../math/ranks/slicing.js';
import { COUNTS, SLOW_STEP } from '../../protocol/statistic.js';
import type { HeldOut } from '../held-out/predictions.js';
import { defineHeldOut, ERRORS, scaledParams, total, type Program } from '../held-out/sums.js';

/** A prediction's position is a whole number of so many bits. Each round of the search settles one. */
const BITS = 32;
/** Positions to one unit of a logit. Predictions closer than that count as tied. */
const GRAIN = 2 ** 24;
/** Chances are told apart down to about this distance from 0 and 1. */
const MIN_CHANCE = 1e-15;

export const rankedParams = scaledParams.extend({ binary: z.boolean() });
export type Ranked = z.infer<typeof rankedParams>;

/** It rises with the prediction. For a chance it goes by the logit, and carries on beyond 0 and 1. */
function positionOf(value: number, { binary, center, scale }: Ranked): number {
  const stretched = binary
    ? Math.asinh(value / MIN_CHANCE) - Math.asinh((1 - value) / MIN_CHANCE)
    : Math.asinh((value - center[0]) / scale);
  return clamp(Math.floor(GRAIN * stretched) + 2 ** (BITS - 1), 0, 2 ** BITS - 1);
}

const positions = new WeakMap<HeldOut, { key: string; byRow: Uint32Array[]; sorted: Uint32Array[] }>();

/** For each candidate. They are kept, since every round of the search reads them. */
export function positionsOf(held: HeldOut, params: Ranked): { byRow: Uint32Array[]; sorted: Uint32Array[] } {
  const key = JSON.stringify([params.binary, params.center, params.scale]);
  let known = positions.get(held);
  if (known?.key !== key) {
    const byRow = held.predictions.map(([own]) =>
      Uint32Array.from(own, (value) => positionOf(value, params)),
    );
    positions.set(held, (known = { key, byRow, sorted: byRow.map((own) => own.toSorted()) }));
  }
  return known;
}

const cutParams = rankedParams.extend({ cuts: z.array(columnsSchema) });

function cutCount({ cuts }: z.infer<typeof cutParams>): number {
  return sum(cuts.map(({ length }) => length));
}

export const predictionCounts = defineHeldOut({
  name: 'prediction-counts',
  reveals:
    'the distribution of the predictions, down to the halves of intervals that hold the smallest group',
  params: cutParams,
  length: cutCount,
  precision: () => COUNTS,
  work: ({ candidates }, rows) => SLOW_STEP * candidates * rows,
  sum: (held, params) =>
    concat(
      positionsOf(held, params).sorted.map((own, m) => params.cuts[m].map((cut) => countBelow(own, cut))),
    ),
});

export const binSites = defineHeldOut({
  name: 'bin-sites',
  reveals: 'at how many sites each bin of the prediction has rows',
  params: cutParams,
  length: cutCount,
  precision: () => COUNTS,
  work: ({ candidates }, rows) => SLOW_STEP * candidates * rows,
  sum: (held, params) =>
    concat(
      positionsOf(held, params).sorted.map((own, m) =>
        params.cuts[m].map((cut, b, cuts) =>
          Number(countBelow(own, cuts[b + 1] ?? Infinity) > countBelow(own, cut)),
        ),
      ),
    ),
});

/** For each bin, from its cut to the next, the sums of the scaled outcome and prediction. */
export const predictionBins = defineHeldOut({
  name: 'prediction-bins',
  reveals:
    'the mean response and prediction in up to 40 bins of the prediction, each of at least the smallest group',
  params: cutParams,
  length: (params) => 2 * cutCount(params),
  precision: () => ERRORS,
  work: ({ candidates }, rows) => SLOW_STEP * candidates * rows,
  sum(held, params) {
    const { cuts, center, scale } = params;
    const scaled = (value: number): number => (value - center[0]) / scale;
    return concat(
      positionsOf(held, params).byRow.map((own, m) => {
        const sums = new Float64Array(2 * cuts[m].length);
        own.forEach((position, i) => {
          const bin = countThrough(cuts[m], position) - 1;
          sums[2 * bin] += scaled(held.outcomes[0][i]);
          sums[2 * bin + 1] += scaled(held.predictions[m][0][i]);
        });
        return sums;
      }),
    );
  },
});

/** An interval of positions, with the rows in it. */
export interface Cell {
  start: number;
  width: number;
  rows: number;
}

/**
 * Halves each cell of at least `least` rows, until none is left but ties. So a row is never placed more closely than in
 * one half of an interval that it shares with a whole group.
 */
export function* searchCells(params: Ranked, rows: number, least: number): Program<Cell[][]> {
  let cells = Array.from({ length: params.candidates }, (): Cell[] => [{ start: 0, width: 2 ** BITS, rows }]);
  const isOpen = (cell: Cell): boolean => cell.rows >= least && cell.width > 1;
  for (let round = 0; round < BITS && cells.flat().some(isOpen); round++) {
    const cuts = cells.map((own) => own.filter(isOpen).map(({ start, width }) => start + width / 2));
    const lengths = cuts.map(({ length }) => length);
    const counts = split(yield* total(predictionCounts, { ...params, cuts }), lengths);
    cells = cells.map((own, m) => {
      let [through, asked] = [0, 0];
      return own.flatMap((cell) => {
        const below = (through += cell.rows) - cell.rows;
        if (!isOpen(cell)) return [cell];
        const [width, lower] = [cell.width / 2, counts[m][asked++] - below];
        return [
          { start: cell.start, width, rows: lower },
          { start: cell.start + width, width, rows: cell.rows - lower },
        ].filter((half) => half.rows > 0);
      });
    });
  }
  return cells;
}

/** Runs of neighbours with at least `least` rows each, and about equal. There are at most `most`. */
export function gather<Item extends { rows: number }>(
  items: readonly Item[],
  most: number,
  least: number,
): Item[][] {
  const all = sum(items.map(({ rows }) => rows));
  const runs: Item[][] = [[]];
  let [inRun, through, closedAt] = [0, 0, 0];
  for (const item of items) {
    runs[runs.length - 1].push(item);
    inRun += item.rows;
    through += item.rows;
    const step = Math.floor((through * most) / all);
    if (inRun < least || all - through < least || step === closedAt) continue;
    runs.push([]);
    [inRun, closedAt] = [0, step];
  }
  return runs;
}

function cutsOf(runs: readonly Cell[][][]): number[][] {
  return runs.map((own) => own.map(([first]) => first.start));
}

/**
 * Joins each run that lies at one site with a neighbour. Where each site is predicted by a model of its own, such a run
 * would show that site's responses. Each round joins at least two runs, so the runs at the start cap the rounds.
 */
export function* mixSites(params: Ranked, given: Cell[][][]): Program<Cell[][][]> {
  let runs = given;
  for (;;) {
    const lengths = runs.map(({ length }) => length);
    const sites = split(yield* total(binSites, { ...params, cuts: cutsOf(runs) }), lengths);
    runs = runs.map((own, m) => {
      const joined: Cell[][] = [];
      for (let b = 0; b < own.length; b++) {
        if (sites[m][b] > 1) joined.push(own[b]);
        else if (b + 1 < own.length) joined.push([...own[b], ...own[++b]]);
        else joined.push([...(joined.pop() ?? []), ...own[b]]);
      }
      return joined;
    });
    if (runs.every(({ length }, m) => length === lengths[m])) return runs;
  }
}

export interface Bin {
  cells: Cell[];
  rows: number;
  /** Means. */
  observed: number;
  predicted: number;
}

/** The response is summed only over these bins, each of which is a whole group. */
export function* sumBins(params: Ranked, runs: Cell[][][]): Program<Bin[][]> {
  const cuts = cutsOf(runs);
  const lengths = cuts.map(({ length }) => 2 * length);
  const sums = split(yield* total(predictionBins, { ...params, cuts }), lengths);
  return runs.map((own, m) =>
    own.map((run, b) => {
      const rows = sum(run.map((cell) => cell.rows));
      const [observed, predicted] = [0, 1].map(
        (k) => params.center[0] + (params.scale * sums[m][2 * b + k]) / rows,
      );
      return {
        cells: run,
        rows,
        predicted,
        observed: params.binary ? Math.round(observed * rows) / rows : observed,
      };
    }),
  );
}
