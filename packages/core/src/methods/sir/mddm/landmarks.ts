import { counted, InputError } from '../../../base/errors.js';
import { range } from '../../../base/lists.js';
import { Random } from '../../../base/random.js';
import { classCount, scaleOf, type ResponseKind } from '../../../data/response.js';
import { cholesky } from '../../../math/linalg/cholesky.js';
import { addToDiagonal, unpackTriangle } from '../../../math/linalg/dense.js';
import { apply } from '../../../math/linalg/products.js';
import { clamp } from '../../../math/linalg/vector.js';
import type { FitContext } from '../../../toolkit/method.js';
import { refuseOption } from '../../../toolkit/options.js';
import { pooledSlices } from '../../../toolkit/slicing.js';
import { embedClasses, embedKnots, embedPoints, type Embedding } from './embedding.js';
import { landmarkCounts, responseCorrelations, sliceResponseSums } from './landmark-statistics.js';
import type { Basis, Cloud } from './site-landmarks.js';

const DEFAULT_LANDMARKS = { one: 30, several: 100 };
/** Lets responses be collinear. */
const JITTER = 1e-6;
/** A round drops one in so many of the thin landmarks, since the rows of those that go may fill the others. */
const THIN_PER_DROP = 3;

/**
 * Each landmark has a group of rows of its own, no smaller than the smallest allowed, and the basis and a constant span
 * as many functions as there are landmarks. A function that is zero on one row of each group is then zero throughout,
 * so no combination of the sums rests on fewer rows than a group. For ramps that is Schoenberg and Whitney's theorem;
 * for distances it holds for points in general position.
 */
export interface Landmarks extends Embedding {
  basis: Basis;
  counts: number[];
}

/** The mean of each slice, which is never a single row's response. */
async function oneResponse(context: FitContext, response: ResponseKind, most?: number): Promise<Landmarks> {
  const { federation, rows: total, minGroupRows } = context;
  const unit = scaleOf(response);
  if (!unit && most !== undefined)
    refuseOption('The classes of a single response are its landmarks. Leave "landmarks" out.');
  // Even where groups of one are allowed, a landmark is a mean of two rows or more.
  const least = Math.max(minGroupRows, unit ? 2 : 1);
  const slices = clamp(Math.floor(total / least), 2, most ?? DEFAULT_LANDMARKS.one);
  const { shared, counts } = await pooledSlices({ ...context, minGroupRows: least }, { slices });
  if (!unit) return { basis: { classes: shared }, counts, ...embedClasses(counts) };
  const sums = await federation.sum(sliceResponseSums, { slicing: shared, unit, total });
  const knots = counts.map((count, h) => (sums[h] * total) / count);
  // Slices whose responses differ by rounding alone share a knot.
  const kept: number[] = [];
  const masses: number[] = [];
  knots.forEach((knot, h) => {
    if (h > 0 && knot < kept[kept.length - 1] + 1e-11) masses[masses.length - 1] += counts[h];
    else masses[kept.push(knot) - 1] = counts[h];
  });
  return { basis: { unit, knots: kept }, counts: masses, ...embedKnots(kept, masses) };
}

/** Normal draws with the responses' correlations, and combinations of classes: each in turn, if they are few. */
async function candidates(context: FitContext, responses: ResponseKind[], count: number): Promise<Cloud> {
  const units = responses.map((each) => scaleOf(each) ?? null);
  const numeric = units.filter(Boolean).length;
  const packed =
    numeric > 1 ? await context.federation.sum(responseCorrelations, { units, total: context.rows }) : [1];
  const root = cholesky(addToDiagonal(unpackTriangle(packed, Math.max(1, numeric)), JITTER));
  const levels = responses.map((each) => classCount(each) ?? 1);
  const combinations = (among: number[]): number => among.reduce((product, each) => product * each, 1);
  const random = Random.seeded(context.seed, 'landmarks');
  const points = range(count).map((l) => {
    const draws = apply(root, random.normals(root.rows));
    let next = 0;
    return levels.map((classes, k) => {
      if (units[k]) return draws[next++];
      return combinations(levels) > count
        ? random.below(classes)
        : Math.floor(l / combinations(levels.slice(0, k))) % classes;
    });
  });
  return { units, points: [...new Map(points.map((point) => [String(point), point])).values()] };
}

/** Drops landmarks until each is the nearest to enough rows. Only counts are summed meanwhile. */
async function severalResponses(
  context: FitContext,
  responses: ResponseKind[],
  most: number,
): Promise<Landmarks> {
  const { federation, minGroupRows } = context;
  const drawn = await candidates(context, responses, most);
  const { units } = drawn;
  let { points } = drawn;
  for (let merged = false; points.length > 1;) {
    const counts = [...(await federation.sum(landmarkCounts, { units, points }))];
    const short = range(points.length).filter((l) => counts[l] < minGroupRows);
    const thin = short.filter((l) => counts[l] > 0).sort((a, b) => counts[a] - counts[b]);
    if (short.length === 0) {
      if (merged && !units.some(Boolean))
        context.notice(
          `Combinations of classes with fewer than ${counted(minGroupRows, 'row')} have no landmark of their own.`,
        );
      return { basis: { units, points }, counts, ...embedPoints(points, counts, units) };
    }
    const dropped = new Set(thin.slice(0, Math.ceil(thin.length / THIN_PER_DROP)));
    merged ||= dropped.size > 0;
    points = points.filter((_, l) => counts[l] > 0 && !dropped.has(l));
  }
  throw new InputError(
    'constant-response',
    `No two landmarks are each the nearest to ${counted(minGroupRows, 'row')}. Bring more rows, or allow more landmarks.`,
  );
}

export function placeLandmarks(context: FitContext, most?: number): Promise<Landmarks> {
  const { response, responses } = context;
  if (!response) throw new Error('Landmarks need a response.');
  context.stage('landmarks');
  return responses.length === 1
    ? oneResponse(context, response, most)
    : severalResponses(context, responses, most ?? DEFAULT_LANDMARKS.several);
}
