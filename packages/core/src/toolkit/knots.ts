import { range } from '../base/lists.js';
import type { RankMap } from '../math/bases/curve-basis.js';
import { split } from '../math/linalg/vector.js';
import type { CountSearch } from '../math/ranks/rank-search.js';
import { columnHistograms } from '../statistics/histograms.js';
import type { FitContext } from './method.js';

const MAX_KNOTS = 21;
const BRANCHES = 4;
/** By then an interval is about a millionth of a standard deviation wide, and its rows count as tied. */
const MAX_ROUNDS = 12;
/** Keeps the thresholds off round numbers such as the mean, where rounding would decide a count. */
const OFFSET = Math.SQRT2 / 10;

/** `count` values are at most sinh(`place`). On that scale a long tail takes few steps. */
interface Mark {
  place: number;
  count: number;
}

export interface Knots extends RankMap {
  /** The column has at least this many distinct values. */
  values: number;
}

/**
 * Approximate quantiles of a standardised column. An interval is divided only while it holds a wanted rank and more
 * than a small group, and a knot is interpolated within its interval. So knots follow from counts on a fixed grid,
 * and only a value that more than `least` rows share is located closely.
 */
export function* searchKnots(rows: number, least: number): CountSearch<Knots> {
  const group = Math.max(least, 3, Math.ceil(rows / 100));
  const steps = Math.min(MAX_KNOTS - 1, Math.floor(rows / group) - 2);
  if (steps < 1) return { knots: [], levels: [], values: 1 };
  const ranks = range(steps + 1).map((i) => Math.round(group + (i * (rows - 2 * group)) / steps));
  // No standardised value exceeds the root of the number of rows.
  const edge = Math.asinh(Math.sqrt(rows)) + 1;
  const marks: Mark[] = [
    { place: OFFSET - edge, count: 0 },
    { place: OFFSET + edge, count: rows },
  ];
  const upperOf = (rank: number): number => marks.findIndex(({ count }) => count >= rank);
  const crowded = (upper: number): boolean => marks[upper].count - marks[upper - 1].count > group;
  const within = (upper: number, share: number): number =>
    marks[upper - 1].place + share * (marks[upper].place - marks[upper - 1].place);

  for (let round = 0; round < MAX_ROUNDS; round++) {
    const places = [...new Set(ranks.map(upperOf))]
      .filter(crowded)
      .flatMap((upper) => range(BRANCHES - 1).map((i) => within(upper, (i + 1) / BRANCHES)));
    if (places.length === 0) break;
    const counts = yield places.map(Math.sinh);
    marks.push(...places.map((place, i) => ({ place, count: counts[i] })));
    marks.sort((a, b) => a.place - b.place);
  }

  // The ranks within a tie share one knot, which stands for the tie's middle rank.
  const held = new Map(
    ranks.map((rank): [knot: number, rank: number] => {
      const upper = upperOf(rank);
      const [low, high] = [marks[upper - 1].count, marks[upper].count];
      const share = crowded(upper) ? 0.5 : (rank - low) / (high - low);
      return [Math.sinh(within(upper, share)), low + share * (high - low)];
    }),
  );
  const middles = [...held.values()];
  const span = middles[middles.length - 1] - middles[0] || 1;
  return {
    knots: [...held.keys()],
    levels: middles.map((middle) => (group + ((middle - middles[0]) / span) * (rows - 2 * group)) / rows),
    values: marks.filter(({ count }, i) => i > 0 && count > marks[i - 1].count).length,
  };
}

/** All columns' searches share their rounds. */
export async function pooledKnots(
  { federation, columns, rows, minGroupRows }: FitContext,
  uncentred?: true,
): Promise<Knots[]> {
  const searches = columns.map(() => searchKnots(rows, minGroupRows));
  const steps = searches.map((search) => search.next());
  for (;;) {
    const open = steps.flatMap((step, j) => (step.done ? [] : { j, thresholds: step.value }));
    if (open.length === 0) return steps.flatMap((step) => (step.done ? step.value : []));
    const counts = await federation.sum(columnHistograms, {
      columns: open.map(({ j }) => columns[j]),
      thresholds: open.map(({ thresholds }) => thresholds),
      uncentred,
    });
    const lengths = open.map(({ thresholds }) => thresholds.length);
    split(counts, lengths).forEach((own, i) => (steps[open[i].j] = searches[open[i].j].next(own)));
  }
}
