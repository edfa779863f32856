import type { Federation } from '../federation/federation.js';
import { range } from '../linalg/vector.js';
import { sliceEnds, targetRanks } from '../numeric/slicing.js';
import { responseCounts } from '../statistics/slices.js';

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

/**
 * The upper ends of nearly equal slices of the pooled response, by bisection on summed counts. The search
 * stops as soon as a threshold has the right count, so it pins a response down only if that value is tied.
 */
export async function pooledCuts(federation: Federation, rows: number, slices: number): Promise<number[]> {
  const marks: Mark[] = [
    { key: -EDGE, count: 0 },
    { key: EDGE, count: rows },
  ];
  for (let round = 0; ; round++) {
    const open = targetRanks(rows, slices)
      .filter((rank) => bracket(marks, rank)[1].count > rank)
      .flatMap((rank) => subdivide(bracket(marks, rank)));
    const keys = [...new Set(open)];
    if (keys.length === 0) break;
    if (round === MAX_ROUNDS) throw new Error('The search for the cuts did not end: the counts disagree.');
    const counts = await federation.sum(responseCounts, { thresholds: keys.map(doubleAt) });
    marks.push(...keys.map((key, i) => ({ key, count: counts[i] })));
    marks.sort((a, b) => (a.key < b.key ? -1 : 1));
  }
  const ends = sliceEnds(rows, slices, (rank) => {
    const [low, high] = bracket(marks, rank);
    return { below: low.count, through: high.count };
  });
  return ends.slice(0, -1).map((end) => doubleAt(bracket(marks, end)[1].key));
}
