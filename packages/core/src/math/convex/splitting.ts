import { addScaled, dense, diagonal, scaled, submatrix, transpose, type Dense } from '../linalg/dense.js';
import { congruence, crossProduct, multiply } from '../linalg/products.js';
import { absoluteMax, norm } from '../linalg/vector.js';
import { Anderson } from './anderson.js';
import { projectOntoFantope } from './fantope.js';
import { Frame, type Penalties } from './frame.js';
import { clip, embed, objectiveAt, restrict, softThreshold, type Block, type Program } from './program.js';

export interface WarmStart {
  projection: Block;
  multiplier: Block;
  penalties?: Penalties;
}

/** The solution on a working set, with the dual point that bounds it. */
export interface Restricted extends WarmStart {
  /** Z, on the same columns as Π: within their covariance's range, and with |Z_jk| ≤ 1. */
  subgradient: Dense;
  objective: number;
  iterations: number;
  converged: boolean;
}

/** Y and its multiplier ρZ in their original units; H and its multiplier νΓ in a frame's basis. */
interface Iterate {
  y: Dense;
  force: Dense;
  h: Dense;
  multiplier: Dense;
}

const CHECK_EVERY = 5;
const MEMORY = 12;
/** A smaller floor would leave the columns with tiny entries too stiff to move. */
const UNIT_FLOOR = 0.01;
const FIRST_STRETCH = 20;
const STRETCH_GROWTH = 1.05;
const MAX_REBALANCE = 3;

function distance(a: Dense, b: Dense): number {
  return norm(addScaled(a, -1, b).data);
}

/**
 * Π's entries span many orders of magnitude while Z's do not, and ADMM is quickest when an entry's penalty is
 * near the ratio of the two. Units of Π_jj^¼ bring that about for Π = vv'.
 */
function unitsFor(y: Dense): Float64Array {
  const sizes = diagonal(y);
  const largest = absoluteMax(sizes);
  return sizes.map((size) => (largest > 0 ? (Math.abs(size) / largest + UNIT_FLOOR) ** 0.25 : 1));
}

/** A power of a ratio, kept within a factor of 1. It is 1 for 0/0. */
function damped(ratio: number, power: number, limit: number): number {
  return Number.isNaN(ratio) ? 1 : Math.min(Math.max(ratio ** power, 1 / limit), limit);
}

/** Moves each penalty towards the ratio of the distances that its multiplier and its primal have travelled. */
function rebalance({ mu, nu }: Penalties, frame: Frame, now: Iterate, before: Iterate): Penalties {
  const move = (penalty: number, dual: number, primal: number): number =>
    penalty * damped(dual / (primal * penalty), 0.5, MAX_REBALANCE);
  return {
    mu: move(
      mu,
      norm(frame.timesUnits(addScaled(now.force, -1, before.force)).data),
      norm(frame.overUnits(addScaled(now.y, -1, before.y)).data),
    ),
    nu: move(nu, distance(now.multiplier, before.multiplier), distance(now.h, before.h)),
  };
}

/** Accelerated ADMM in one frame with fixed penalties. Each iteration yields a reader of the last point kept. */
function* iterate(
  { rho, dimension }: Program,
  frame: Frame,
  penalties: Penalties,
  from: Iterate,
): Generator<() => Iterate, never> {
  const { mu, nu } = penalties;
  const anderson = new Anderson([mu, nu], MEMORY);
  let state: readonly Dense[] = [
    addScaled(frame.overUnits(from.y), 1 / mu, frame.timesUnits(from.force)),
    addScaled(from.h, 1 / nu, from.multiplier),
  ];
  let kept = (): Iterate => from;
  for (;;) {
    const [shifted] = state;
    const u = dense(shifted.rows, shifted.cols);
    for (let i = 0; i < u.data.length; i++) u.data[i] = clip(shifted.data[i], (frame.units[i] * rho) / mu);
    const y = addScaled(shifted, -1, u);
    const h = projectOntoFantope(state[1], dimension);
    const gamma = addScaled(state[1], -1, h);
    const [change, w] = frame.couple(addScaled(y, -1, u), addScaled(h, -1, gamma), penalties);
    state = anderson.next(state, [addScaled(y, 1, change), addScaled(w, 1, gamma)]);
    if (!anderson.rejected) {
      kept = () => ({
        y: frame.timesUnits(y),
        force: frame.overUnits(u, mu),
        h,
        multiplier: scaled(gamma, nu),
      });
    }
    yield kept;
  }
}

/**
 * Solves the program on some columns, for ρ > 0, by ADMM with two copies of Π: a sparse Y = Π, and H = RΠR in
 * the Fantope. The step on Π is then exact rather than linearised, and far less hurt by an ill-conditioned Σ.
 * It stops when RYR is within `tolerance` of H and the duality gap within half of it.
 */
export function solveRestricted(
  whole: Program,
  columns: number[],
  start: WarmStart,
  tolerance: number,
  maxIterations: number,
): Restricted {
  const program = restrict(whole, columns);
  const { kernel, rho } = program;
  const size = Math.max(absoluteMax(kernel.data), rho);
  let penalties = start.penalties ?? { mu: Math.sqrt(rho * size), nu: 2 * size };

  const y = embed(start.projection, columns);
  let frame = new Frame(program, unitsFor(y));
  const link = submatrix(whole.covariance, columns, start.multiplier.columns);
  const pull = addScaled(kernel, -1, congruence(link, start.multiplier.matrix));
  let from: Iterate = {
    y,
    force: addScaled(pull, -1, softThreshold(pull, rho)),
    h: congruence(frame.root, y),
    multiplier: congruence(multiply(frame.whitening, link), start.multiplier.matrix),
  };

  // The bound does not rise steadily, so the best Z so far is kept.
  let best = { subgradient: from.force, bound: -Infinity };
  const gapAt = ({ y, force }: Iterate): number => {
    const subgradient = frame.subgradient(force);
    const bound = frame.bound(subgradient);
    if (bound > best.bound) best = { subgradient, bound };
    return Math.abs(objectiveAt(program, y) - best.bound);
  };

  // Units and penalties change between stretches. Those grow longer, so the changes become rare.
  for (let iterations = 0, stretch = FIRST_STRETCH; ; stretch *= STRETCH_GROWTH) {
    const steps = iterate(program, frame, penalties, from);
    let now = from;
    let infeasibility = Infinity;
    for (let done = 0; done < stretch; done += CHECK_EVERY) {
      const count = Math.min(CHECK_EVERY, maxIterations - iterations);
      for (let i = 1; i < count; i++) steps.next();
      now = steps.next().value();
      iterations += count;
      infeasibility = distance(congruence(frame.root, now.y), now.h);
      const capped = iterations === maxIterations;
      if (infeasibility > tolerance && !capped) continue;
      const converged = gapAt(now) <= tolerance / 2 && infeasibility <= tolerance;
      if (!converged && !capped) continue;
      const matrix = congruence(transpose(frame.whitening), now.multiplier);
      return {
        projection: { columns, matrix: now.y },
        multiplier: { columns, matrix },
        penalties,
        subgradient: best.subgradient,
        objective: objectiveAt(program, now.y),
        iterations,
        converged,
      };
    }
    // Larger penalties favour feasibility, smaller ones the gap.
    const tilt = damped((2 * infeasibility) / gapAt(now), 0.25, 2);
    const { mu, nu } = rebalance(penalties, frame, now, from);
    penalties = { mu: tilt * mu, nu: tilt * nu };
    const next = new Frame(program, unitsFor(now.y));
    const rotation = crossProduct(next.root, frame.whitening);
    from = { ...now, h: congruence(rotation, now.h), multiplier: congruence(rotation, now.multiplier) };
    frame = next;
  }
}
