import { range } from '../../base/lists.js';
import { addScaled, dense, diagonal, row, submatrix, type Dense } from '../linalg/dense.js';
import { generalizedEigen, positiveEigen, spectralMap } from '../linalg/eigen.js';
import { apply, congruence, crossProduct, gram } from '../linalg/products.js';
import { absoluteMax, argmax, axpy, descendingOrder, dot, scale } from '../linalg/vector.js';
import { ColumnSpace } from './column-space.js';
import { fantopeMaximum } from './fantope.js';
import { embed, restrict, support, type Program } from './program.js';
import { Slack } from './slack.js';
import type { Restricted } from './splitting.js';

/** Either a proof of optimality on all columns, or the columns that stood in its way, worst first. */
interface Verdict {
  certified: boolean;
  entering: number[];
}

const CERTIFIED: Verdict = { certified: true, entering: [] };

/** The lower bound that a Z within Σ's range gives, read from its block on columns that span that range. */
function dualBound(program: Program, spanning: readonly number[], subgradient: Dense): number {
  const { kernel, covariance, dimension, rho } = restrict(program, spanning);
  return -fantopeMaximum(
    generalizedEigen(addScaled(kernel, -rho, subgradient), covariance).values,
    dimension,
  );
}

/** The columns outside the set whose entries of Z exceed 1, largest first. */
function outOfBox(sizes: ArrayLike<number>, columns: readonly number[]): number[] {
  const inside = new Set(columns);
  return descendingOrder(sizes).filter((j) => sizes[j] > 1 + 1e-10 && !inside.has(j));
}

/**
 * Proves that a restricted solution is within a tolerance of the optimum on all columns, by extending its Z.
 *
 * Every Z with |Z_jk| ≤ 1 within Σ's range gives a lower bound: minus the sum of the K largest positive
 * generalised eigenvalues of (T − ρZ, Σ). The range matters because a singular Σ lets Π be indefinite.
 */
export class Certifier {
  readonly #program: Program;
  readonly #tolerance: number;
  #space: ColumnSpace | undefined;

  constructor(program: Program, tolerance: number) {
    this.#program = program;
    this.#tolerance = tolerance;
  }

  /** Columns that must enter. This is quick, but finding none proves nothing. */
  screen({ projection, subgradient }: Restricted, tolerance: number): number[] {
    const slack = new Slack(this.#program, { columns: projection.columns, matrix: subgradient });
    return slack.screen(tolerance / this.#program.dimension);
  }

  /** Columns that are likely to stop the proof, found before the solution is accurate enough for one. */
  lookAhead({ projection, subgradient }: Restricted, tolerance: number): number[] {
    if (this.#missing(projection.columns).length > 0) return [];
    const slack = new Slack(this.#program, { columns: projection.columns, matrix: subgradient });
    return slack.complete(tolerance / this.#program.dimension);
  }

  certify(solution: Restricted): Verdict {
    const { columns } = solution.projection;
    if (columns.length === this.#program.kernel.rows) return CERTIFIED;
    const space = this.#columnSpace();
    const missing = this.#missing(columns);
    // With every dependence inside the set, a slack built from it stays within Σ's range.
    if (missing.length === 0) return this.#byCompletion(solution, space.dependent);
    const complement = space.complement(columns);
    const rankOne = this.#byRankOne(solution, [...columns, ...complement]);
    if (rankOne.certified) return rankOne;
    if (complement.length === 0) return this.#byRegression(solution);
    if (rankOne.entering.length > 0) return rankOne;
    return { certified: false, entering: missing.length < complement.length ? missing : complement };
  }

  #columnSpace(): ColumnSpace {
    return (this.#space ??= new ColumnSpace(this.#program.covariance));
  }

  /** The columns outside the set that take part in a linear dependence. */
  #missing(columns: readonly number[]): number[] {
    const inside = new Set(columns);
    return this.#columnSpace().dependent.filter((j) => !inside.has(j));
  }

  #byCompletion({ projection, subgradient, objective }: Restricted, dependent: number[]): Verdict {
    const { columns } = projection;
    const attempt = (inner: number[]): number[] => {
      const slack = new Slack(this.#program, {
        columns: inner,
        matrix: embed({ columns, matrix: subgradient }, inner),
      });
      return slack.complete(
        (this.#tolerance - Math.max(objective - slack.bound, 0)) / this.#program.dimension,
      );
    };
    // On Π's zero columns the solver's Z is often barely feasible, and choosing it afresh leaves more room.
    const needed = new Set([...support(projection.matrix, columns).columns, ...dependent]);
    const first = attempt(columns.filter((j) => needed.has(j)));
    const entering = first.length === 0 || needed.size === columns.length ? first : attempt(columns);
    return { certified: entering.length === 0, entering };
  }

  /** Z = ss', which fits Π = vv': s is v's subgradient in Tv − λΣv = ρ|v|₁s, and so within Σ's range. */
  #byRankOne({ projection, objective }: Restricted, spanning: number[]): Verdict {
    const { kernel, covariance, rho } = this.#program;
    const { columns, matrix } = support(projection.matrix, projection.columns);
    if (columns.length === 0) return { certified: false, entering: [] };
    const signs = row(matrix, argmax(diagonal(matrix))).map(Math.sign);
    const inner = restrict(this.#program, columns);
    const penalised = addScaled(inner.kernel, -rho, gram(dense(signs.length, 1, signs)));
    const { values, vectors } = generalizedEigen(penalised, inner.covariance);
    const v = row(vectors, 0);
    const all = range(kernel.rows);
    const s = apply(submatrix(kernel, all, columns), v);
    axpy(s, -values[0], apply(submatrix(covariance, all, columns), v));
    scale(s, 1 / (rho * dot(signs, v)));
    if (!s.every(Number.isFinite)) return { certified: false, entering: [] };
    const shrink = 1 / Math.max(1, absoluteMax(s));
    const z = gram(
      dense(
        spanning.length,
        1,
        Float64Array.from(spanning, (j) => shrink * s[j]),
      ),
    );
    if (objective - dualBound(this.#program, spanning, z) <= this.#tolerance) return CERTIFIED;
    const isRankOne = Math.abs(objective + values[0]) <= this.#tolerance;
    return { certified: false, entering: isRankOne ? outOfBox(s.map(Math.abs), projection.columns) : [] };
  }

  /** When the set spans Σ's range, Z has one extension within it: C Z C', C the regressions on the set. */
  #byRegression({ projection: { columns }, subgradient, objective }: Restricted): Verdict {
    const { covariance } = this.#program;
    const all = range(covariance.rows);
    const inverse = spectralMap(positiveEigen(submatrix(covariance, columns)), (value) => 1 / value);
    const z = congruence(crossProduct(submatrix(covariance, all, columns), inverse), subgradient);
    const sizes = Float64Array.from(all, (j) => absoluteMax(row(z, j)));
    const inner = submatrix(z, columns);
    scale(inner.data, 1 / Math.max(1, absoluteMax(sizes)));
    if (objective - dualBound(this.#program, columns, inner) <= this.#tolerance) return CERTIFIED;
    return { certified: false, entering: outOfBox(sizes, columns) };
  }
}
