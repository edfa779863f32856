/** The iteration that both methods share: majorise the loss, whiten the scores, and threshold the loadings. */
import { InputError } from '../../../../base/errors.js';
import { at, dense, tabulate, toRows, type Dense } from '../../../../math/linalg/dense.js';
import { mapByColumn } from '../../../../math/linalg/entrywise.js';
import { apply, crossProduct, multiply } from '../../../../math/linalg/products.js';
import { split, sum } from '../../../../math/linalg/vector.js';
import {
  finishFit,
  inverseRoot,
  type FactorProblem,
  type Factors,
  type Rule,
  type Start,
  type Thresholded,
} from './problem.js';
import { factorStep, type Move } from './statistics.js';

/** Of a standardised Gaussian column beside binary ones. A component could fit it exactly, at an infinite likelihood. */
export const MIN_VARIANCE = 0.25;
/** The step for counts grows by this after a success, and halves after a failure. */
const GROWTH = 1.1;
/** With momentum one small gain may be the turn of a swing. */
export const CALM_STEPS = 3;
/** In a row. By then the step for counts is lost in rounding. */
const MAX_REFUSALS = 50;
/** The share of the tolerance by which a step may raise the objective, since rounding must not decide. */
const SLACK = 1e-4;

interface Proposal extends Thresholded {
  move: Move;
  intercepts: number[];
}

/** One fit. Each step is one sum, so fits that run together share their rounds. */
export class Descent {
  /** With the penalty, at the last accepted step. */
  objective: number;
  #iterations = 0;
  readonly #problem: FactorProblem;
  readonly #rule: Rule;
  readonly #start: Start;
  readonly #accelerated: boolean;
  readonly #fit: number;
  readonly #counts: boolean;
  #accepted?: Proposal & { loss: number };
  #next: Proposal;
  #step = 1;
  #variance = 1;
  /** Accepted steps since the momentum was last dropped, and those in a row that gained next to nothing. */
  #run = 0;
  #calm = 0;
  #refusals = 0;

  constructor(problem: FactorProblem, rule: Rule, start: Start, accelerated: boolean) {
    [this.#problem, this.#rule, this.#start, this.#accelerated] = [problem, rule, start, accelerated];
    this.objective = problem.nullModel.loss;
    this.#fit = problem.nextFit();
    this.#counts = problem.cells.laws.includes('poisson');
    this.#next = this.#opening();
  }

  get converged(): boolean {
    return this.#calm >= CALM_STEPS;
  }

  /** Goes on until it has converged or had this many steps accepted in all. A refused step is always taken back. */
  async run(limit: number): Promise<this> {
    while (
      this.#next.move === 'back' ||
      (!this.converged && this.#iterations < limit && this.#refusals < MAX_REFUSALS)
    )
      await this.#iterate();
    return this;
  }

  /** Frees the sites' state. */
  async finish(): Promise<Factors> {
    if (!this.#accepted)
      throw new InputError(
        'bad-data',
        'No step lowered the loss, as the counts are too uneven. Set family=gaussian, on their logarithms.',
      );
    const { intercepts, loadings, loss } = this.#accepted;
    const weights = this.#problem.cells.laws.map((law) => (law === 'gaussian' ? 1 / this.#variance : 1));
    const scorePenalty = await finishFit(this.#problem, this.#fit, loadings.rows, weights);
    const { objective, converged } = this;
    const [iterations, variance] = [this.#iterations, this.#variance];
    return { intercepts, loadings, scorePenalty, loss, objective, variance, iterations, converged };
  }

  #curvatures(): number[] {
    const { laws } = this.#problem.cells;
    return this.#problem.nullModel.columns.map(
      ({ curvature }, j) => curvature / (laws[j] === 'gaussian' ? this.#variance : this.#step),
    );
  }

  /** The step from the intercepts alone, along the starting scores. */
  #opening(): Proposal {
    const { weights, covariances } = this.#start;
    const [{ columns }, curvatures] = [this.#problem.nullModel, this.#curvatures()];
    const free = mapByColumn(covariances, (value, j) => (value * columns[j].spread) / curvatures[j]);
    return {
      move: { cells: this.#problem.cells, weights: toRows(weights) },
      intercepts: columns.map(({ intercept }) => intercept),
      ...this.#rule.apply(free, curvatures),
    };
  }

  async #iterate(): Promise<void> {
    const [proposal, curvatures] = [this.#next, this.#curvatures()];
    const { move, intercepts, loadings, tightening } = proposal;
    const momentum = this.#accelerated ? Math.max(0, (this.#run - 1) / (this.#run + 2)) : 0;
    const totals = await this.#problem.federation.sum(factorStep, {
      ...{ fit: this.#fit, move, intercepts, loadings: toRows(loadings) },
      ...{ momentum, curvatures, counts: this.#counts },
    });
    const [losses, means, products] = split(totals, [2, loadings.cols, loadings.data.length]);
    const { loss, variance } = this.#profile(losses[0], losses[1]);
    if (move !== 'back') {
      const objective = loss + this.#rule.penalty(loadings);
      const gain = this.objective - objective;
      const { tolerance } = this.#problem.nullModel;
      if (gain + (tightening?.cost ?? 0) < -SLACK * tolerance && (this.#accepted || this.#counts)) {
        this.#refuse();
        return;
      }
      const settled = Math.abs(gain) < tolerance && (tightening?.done ?? true);
      this.#calm = settled ? this.#calm + 1 : 0;
      this.objective = objective;
      this.#iterations++;
      this.#refusals = 0;
      this.#accepted = { ...proposal, loss };
      this.#variance = variance;
      if (this.#counts) this.#step = Math.min(1, this.#step * GROWTH);
    }
    this.#run++;
    this.#next = this.#propose(proposal, curvatures, means, dense(loadings.rows, loadings.cols, products));
  }

  /** Without momentum, and with a short enough step for counts, the next step cannot raise the objective. */
  #refuse(): void {
    if (this.#counts) this.#step /= 2;
    this.#run = 0;
    this.#refusals++;
    this.#next = this.#accepted ? { ...this.#accepted, move: 'back' } : this.#opening();
  }

  /** The loss at the best variance of the Gaussian columns. */
  #profile(gaussian: number, others: number): { loss: number; variance: number } {
    const { mixed, cells, observed } = this.#problem;
    if (!mixed) return { loss: gaussian + others, variance: 1 };
    const count = sum(observed.filter((_, j) => cells.laws[j] === 'gaussian'));
    const variance = Math.max(MIN_VARIANCE, (2 * gaussian) / count);
    return { loss: others + gaussian / variance + (count * Math.log(variance)) / 2, variance };
  }

  /** The scores X V, centred and whitened, minimise the majoriser; the free loadings are their covariances with X. */
  #propose(last: Proposal, curvatures: number[], means: Float64Array, products: Dense): Proposal {
    const weighted = mapByColumn(last.loadings, (value, j) => curvatures[j] * value);
    const shift = apply(weighted, means);
    const centred = tabulate(
      products.rows,
      products.cols,
      (k, j) => at(products, k, j) - shift[k] * means[j],
    );
    const mix = inverseRoot(crossProduct(weighted, centred));
    return {
      move: { shift: Array.from(shift), mix: toRows(mix) },
      intercepts: Array.from(means),
      ...this.#rule.apply(multiply(mix, centred), curvatures, last),
    };
  }
}
