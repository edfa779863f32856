import { range } from '../../base/lists.js';
import { sliceEnds, targetRanks, type Tie } from './slicing.js';

/** Yields thresholds, and is told how many values are at most each. So it runs on summed counts and on rows at hand alike. */
export type CountSearch<Result> = Generator<number[], Result, ArrayLike<number>>;

const BRANCHES = 16n;
/** The bit pattern of 2^512: beyond any response, and a power of two times a round number. */
const EDGE = 0x5ffn << 52n;
/** Each round takes four of the 64 bits. */
const MAX_ROUNDS = 18;

const bits = new DataView(new ArrayBuffer(8));

/** Doubles in order, numbered by their bit patterns, so that bisection ends whatever their scale. */
function doubleAt(key: bigint): number {
  bits.setBigInt64(0, key < 0n ? -key : key);
  return key < 0n ? -bits.getFloat64(0) : bits.getFloat64(0);
}

/** `count` responses are at most the double numbered `key`. */
interface Mark {
  key: bigint;
  count: number;
}

function bracket(marks: readonly Mark[], rank: number): [Mark, Mark] {
  const upper = marks.findIndex(({ count }) => count >= rank);
  return [marks[upper - 1], marks[upper]];
}

/** Round keys between two marks, and the key just below the upper one, which spots a tie at a round number. */
function subdivide([low, high]: [Mark, Mark]): bigint[] {
  let step = 1n;
  while (step * BRANCHES < high.key - low.key) step *= 2n;
  const first = (low.key / step) * step;
  const keys = range(Number(BRANCHES) + 1).map((i) => first + BigInt(i) * step);
  return [...keys, high.key - 1n].filter((key) => key > low.key && key < high.key);
}

/** The search stops as soon as a threshold has the right count, so it pins a value down only if that value is tied. */
function* searchMarks(rows: number, ranks: readonly number[]): CountSearch<Mark[]> {
  const marks: Mark[] = [
    { key: -EDGE, count: 0 },
    { key: EDGE, count: rows },
  ];
  for (let round = 0; ; round++) {
    const open = ranks
      .filter((rank) => bracket(marks, rank)[1].count > rank)
      .flatMap((rank) => subdivide(bracket(marks, rank)));
    const keys = [...new Set(open)];
    if (keys.length === 0) return marks;
    if (round === MAX_ROUNDS) throw new Error('The search for the cuts did not end: the counts disagree.');
    const counts = yield keys.map(doubleAt);
    marks.push(...keys.map((key, i) => ({ key, count: counts[i] })));
    marks.sort((a, b) => (a.key < b.key ? -1 : 1));
  }
}

/** For each rank, a threshold with that many values up to it, or else the tied value that holds the rank. */
export function* searchRanks(
  rows: number,
  ranks: readonly number[],
): CountSearch<(Tie & { value: number })[]> {
  const marks = yield* searchMarks(rows, ranks);
  return ranks.map((rank) => {
    const [low, high] = bracket(marks, rank);
    return { value: doubleAt(high.key), below: high.count > rank ? low.count : rank, through: high.count };
  });
}

/** The upper ends of nearly equal slices, the last excepted, and the size of each slice. */
export function* searchCuts(rows: number, slices: number): CountSearch<{ cuts: number[]; counts: number[] }> {
  const marks = yield* searchMarks(rows, targetRanks(rows, slices));
  const ends = sliceEnds(rows, slices, (rank) => {
    const [low, high] = bracket(marks, rank);
    return { below: low.count, through: high.count };
  });
  return {
    cuts: ends.slice(0, -1).map((end) => doubleAt(bracket(marks, end)[1].key)),
    counts: ends.map((end, h) => end - (ends[h - 1] ?? 0)),
  };
}

export function runSearch<Result>(
  search: CountSearch<Result>,
  count: (thresholds: number[]) => ArrayLike<number>,
): Result {
  let step = search.next();
  while (!step.done) step = search.next(count(step.value));
  return step.value;
}
