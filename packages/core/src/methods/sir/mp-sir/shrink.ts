/** The garrote on weights that several populations share, at every budget side by side, and the choice among them. */
import { InputError } from '../../../base/errors.js';
import { range } from '../../../base/lists.js';
import { at, tabulate, triangleLength, unpackTriangle } from '../../../math/linalg/dense.js';
import { spreadEntries } from '../../../math/linalg/places.js';
import { apply } from '../../../math/linalg/products.js';
import { axpy, dot, split, sum } from '../../../math/linalg/vector.js';
import type { Pass } from '../../../math/solvers/optimal-scoring.js';
import { leastScore, TIE, tuningOf, type Tuning } from '../../../toolkit/tune.js';
import { garrote } from './garrote.js';
import type { Member, Setting } from './members.js';
import { residentTerms, termsLength } from './resident-statistics.js';

const BUDGETS = 20;
const TOLERANCE = 1e-5;

/** The iteration at one budget. */
interface Track {
  id: number;
  share: number;
  budget?: number;
  passes: (Pass | undefined)[];
  /** What multiplies each column's slopes, after each pass. */
  history: number[][];
  alpha?: Float64Array;
  squaredError: number;
  converged: boolean;
  state: 'running' | 'stopped' | 'lost';
}

export interface Shrinkage {
  history: number[][];
  /** The garrote's weight of each column. */
  alpha: Float64Array;
  converged: boolean;
  tuning: Tuning;
}

/** Solves the garrote on the summed terms of a pass. `total` is the squared error without any column. */
function update(
  track: Track,
  terms: Float64Array,
  weights: number[],
  total: number,
  { options }: Setting,
): void {
  const active = range(weights.length).filter((j) => weights[j] !== 0);
  const size = active.length;
  const [triangle, linear, squares] = split(terms, [triangleLength(size), size, size]);
  const naive = options.form === 'naive';
  // The improved forms give each column's slopes length 1, so that the budget weighs the slopes' sizes.
  const unit = squares.map((square) => (square < 1e-24 ? 0 : naive ? 1 : 1 / Math.sqrt(square)));
  const products = unpackTriangle(triangle, size);
  const gram = tabulate(size, size, (i, j) => at(products, i, j) * unit[i] * unit[j]);
  const target = linear.map((value, i) => value * unit[i]);
  track.budget ??= track.share * sum(unit.map((value) => (value > 0 ? 1 / value : 0)));
  const { coefficients, converged } = garrote(gram, target, track.budget);

  const alpha = spreadEntries(coefficients, active, weights.length);
  const factors = coefficients.map((value, i) => value * unit[i]);
  const settled = naive || !!track.alpha?.every((value, j) => Math.abs(value - alpha[j]) < TOLERANCE);
  track.alpha = alpha;
  track.history.push([...spreadEntries(factors, active, weights.length)]);
  track.squaredError = total - 2 * dot(target, coefficients) + dot(coefficients, apply(gram, coefficients));
  track.converged = settled && converged;
  if (settled || track.history.length >= options.maxIterations) track.state = 'stopped';
}

function selectedBy({ alpha }: Track): number {
  return alpha?.filter((value) => value > 0).length ?? 0;
}

/** `members` all have a direction. At least `fewest` columns stay. */
export async function shrink(
  setting: Setting,
  members: readonly Member[],
  fewest: number,
): Promise<Shrinkage> {
  const { context, options, columns } = setting;
  const here = members.flatMap(({ scoring, dimension }) => (scoring ? { scoring, dimension } : []));
  const total = sum(members.map(({ rows, dimension }) => rows * dimension));
  const shares = options.tau === 'auto' ? range(BUDGETS).map((g) => (g + 1) / BUDGETS) : [options.tau];
  const start = here.map(({ scoring, dimension }) => scoring.first(dimension));
  const tracks = shares.map((share, id): Track => ({
    id,
    share,
    passes: start,
    history: [],
    squaredError: total,
    converged: false,
    state: 'running',
  }));

  // A track that has stopped takes one more pass, which shows whether its last weights keep every direction.
  for (let open = tracks, first = true; open.length > 0; first = false) {
    const asked = open.map(({ id, history }) => ({ id, weights: history.at(-1) ?? columns.map(() => 1) }));
    const lengths = asked.map(({ weights }) => 1 + termsLength(weights));
    const remote =
      here.length < members.length
        ? split(await context.federation.sum(residentTerms, { first, tracks: asked }), lengths)
        : undefined;
    open = open.filter((track, t) => {
      const { weights } = asked[t];
      if (!first) track.passes = track.passes.map((pass, m) => pass && here[m].scoring.next(pass, weights));
      if (remote?.[t][0] || track.passes.includes(undefined)) track.state = 'lost';
      if (track.state !== 'running') return false;
      const terms = remote?.[t].slice(1) ?? new Float64Array(lengths[t] - 1);
      track.passes.forEach((pass, m) => pass && axpy(terms, 1, here[m].scoring.terms(pass)));
      update(track, terms, weights, total, setting);
      if (selectedBy(track) >= fewest) return true;
      track.state = 'lost';
      return false;
    });
  }

  const price = (sum(members.map(({ dimension }) => dimension)) * Math.log(total)) / total;
  const sound = tracks
    .filter(({ state }) => state === 'stopped')
    .map((track) => {
      const selected = selectedBy(track);
      const score = Math.log(Math.max(track.squaredError, 1e-12 * total)) + price * selected;
      return { ...track, value: track.share, score, selected };
    });
  if (sound.length === 0)
    throw new InputError(
      'too-many-directions',
      `The columns that stay do not carry ${fewest} directions. Ask for fewer${options.tau === 'auto' ? '' : ', or raise tau'}.`,
    );
  // Budgets that do not bind differ by rounding alone, and the smallest stands for them.
  const best = leastScore(sound, TIE);
  const { history, alpha = new Float64Array(columns.length), converged } = best;
  return { history, alpha, converged, tuning: tuningOf('tau', 'BIC', sound, best) };
}
