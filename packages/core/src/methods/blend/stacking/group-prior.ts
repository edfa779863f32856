/** A normal prior whose variance differs between groups of coefficients, chosen by marginal likelihood (MacKay 1992). */
import { cholesky, choleskySolve, solveLower } from '../../../math/linalg/cholesky.js';
import { at, clone, identity, pickRows, transpose, type Dense } from '../../../math/linalg/dense.js';
import { apply, combineRows, gram } from '../../../math/linalg/products.js';
import { clamp, dot, sum } from '../../../math/linalg/vector.js';
import type { FamilyName } from '../../../math/special/families.js';
import { shiftedTerms, type GlmTerms } from '../../../statistics/glm-terms.js';
import { columnSquaresOf } from '../../../statistics/scores.js';
import { dispersionOf } from '../../../toolkit/link.js';

/** The prior of one coefficient: its standard deviation is `width` times its group's. */
export interface Member {
  group: string;
  /** Groups of one kind have log variances that scatter about a common one. */
  kind: string;
  width: number;
}

/** The variance of that scatter. A few columns can then matter far more than the rest, and chance alone lifts none far. */
const SCATTER = 4;
/** Of a group, on the scale of the predictor. The upper limit keeps a fit finite where the classes separate. */
const LOG_VARIANCES = { least: Math.log(1e-8), first: Math.log(0.02), most: Math.log(25) };
/** `settled` is a gain in the log of the marginal likelihood. */
const STEPS = { most: 40, settled: 0.03 };

export interface GroupFit {
  /** The constant's, then the members'. */
  coefficients: Float64Array;
  penalties: Float64Array;
  /** The Cholesky factor of the penalised information. */
  factor: Dense;
  /** Each coefficient's share of a degree of freedom. */
  freedoms: Float64Array;
  dispersion: number;
  logVariances: ReadonlyMap<string, number>;
  /** The degrees of freedom that choosing the variances spent. */
  spent: number;
  converged: boolean;
}

interface Group {
  name: string;
  kind: string;
  places: number[];
  logVariance: number;
}

type Posterior = Omit<GroupFit, 'logVariances' | 'spent' | 'converged'> & {
  /** The inverse of the factor. */
  root: Dense;
};

function posteriorOf(family: FamilyName, terms: GlmTerms, penalties: Float64Array): Posterior {
  const penalized = clone(terms.information);
  penalties.forEach((penalty, i) => (penalized.data[i * (penalized.cols + 1)] += penalty));
  const factor = cholesky(penalized);
  const root = solveLower(factor, identity(factor.rows));
  const coefficients = choleskySolve(factor, terms.score);
  const freedoms = columnSquaresOf(root).map((spread, i) => Math.max(0, 1 - penalties[i] * spread));
  const { squares } = shiftedTerms(
    terms,
    coefficients.map((value) => -value),
  );
  const dispersion = dispersionOf(family, squares, terms.rows - sum(freedoms));
  return { coefficients, penalties, factor, root, freedoms, dispersion };
}

/** Newton's step in each group's log variance, and the gain that all of them promise. */
function newtonSteps(groups: readonly Group[], fit: Posterior): { steps: number[]; gain: number } {
  const { coefficients, penalties, freedoms, dispersion } = fit;
  const models = groups.map(({ kind, places, logVariance }) => {
    const size = sum(places.map((i) => penalties[i] * coefficients[i] ** 2)) / dispersion;
    const freedom = sum(places.map((i) => freedoms[i]));
    // This curvature keeps a step below 2.
    const curvature = (size + freedom) / 4 + 1e-9;
    return {
      kind,
      logVariance,
      slope: (size - freedom) / 2,
      curvature,
      weight: 1 / (curvature + 1 / SCATTER),
    };
  });
  const steps = models.map(({ kind, logVariance, slope, weight }) => {
    const alike = models.filter((model) => model.kind === kind);
    const common =
      sum(alike.map((model) => model.weight * (model.curvature * model.logVariance + model.slope))) /
      sum(alike.map((model) => model.weight * model.curvature));
    const next = logVariance + weight * (slope + (common - logVariance) / SCATTER);
    return clamp(next, LOG_VARIANCES.least, LOG_VARIANCES.most) - logVariance;
  });
  return { steps, gain: sum(steps.map((step, g) => (models[g].curvature * step * step) / 2)) };
}

/**
 * How far the fitted values follow the responses through the variances, by implicit differentiation with the expected
 * curvature. For one group without a scatter this is the excess in James and Stein's degrees of freedom.
 */
function choiceFreedom(groups: readonly Group[], { information }: GlmTerms, fit: Posterior): number {
  const { coefficients, penalties, root, dispersion } = fit;
  const inverse = gram(transpose(root));
  const spent = groups.map(({ kind, places }) => {
    const move = combineRows(
      pickRows(inverse, places),
      places.map((i) => penalties[i] * coefficients[i]),
    );
    const hat = (i: number, j: number): number => Number(i === j) - penalties[i] * at(inverse, i, j);
    const curvature = sum(places.flatMap((i) => places.map((j) => hat(i, j) * hat(j, i)))) / 2;
    const alike = groups.filter((group) => group.kind === kind).length;
    const restraint = (1 - 1 / alike) / SCATTER;
    // James and Stein's excess is at most 2.
    return Math.min(2, dot(move, apply(information, move)) / dispersion / (curvature + restraint + 1e-9));
  });
  return sum(spent);
}

/** `terms` are about zero coefficients, and the constant is free. It starts from an earlier fit's variances. */
export function fitGroups(
  family: FamilyName,
  terms: GlmTerms,
  members: readonly Member[],
  earlier?: Pick<GroupFit, 'logVariances' | 'dispersion'>,
): GroupFit {
  const groups = [...new Map(members.map(({ group, kind }) => [group, kind]))].map(([name, kind]) => ({
    name,
    kind,
    places: members.flatMap(({ group }, i) => (group === name ? 1 + i : [])),
    logVariance: earlier?.logVariances.get(name) ?? LOG_VARIANCES.first,
  }));
  let dispersion = earlier?.dispersion ?? 1;
  for (let step = 1; ; step++) {
    const penalties = new Float64Array(1 + members.length);
    for (const { places, logVariance } of groups)
      for (const i of places)
        penalties[i] = (dispersion * Math.exp(-logVariance)) / members[i - 1].width ** 2;
    const fit = posteriorOf(family, terms, penalties);
    const { steps, gain } = newtonSteps(groups, fit);
    const converged = gain < STEPS.settled && Math.abs(Math.log(fit.dispersion / dispersion)) < STEPS.settled;
    if (converged || step === STEPS.most) {
      const logVariances = new Map(groups.map(({ name, logVariance }) => [name, logVariance]));
      return { ...fit, logVariances, spent: choiceFreedom(groups, terms, fit), converged };
    }
    groups.forEach((group, g) => (group.logVariance += steps[g]));
    dispersion = fit.dispersion;
  }
}
