import fc from 'fast-check';
import { Matrix, solve } from 'ml-matrix';
import { describe, expect, it } from 'vitest';
import { expectClose } from '../../../test/support/expect.js';
import { range } from '../src/base/lists.js';
import { Random } from '../src/base/random.js';
import { fromRows, identity, row, scaled, toRows } from '../src/math/linalg/dense.js';
import { apply, gram } from '../src/math/linalg/products.js';
import { logGrid } from '../src/math/linalg/vector.js';
import { gramLasso } from '../src/math/solvers/gram-lasso.js';
import { EMPTY_FIT, workingSetLasso } from '../src/methods/sir/shared/lasso/working-set-lasso.js';
import { designs } from './support/convex-problems.js';

function problem(seed, columns, rows, draw = designs.banded) {
  const random = Random.seeded(seed, 'lasso');
  const x = fromRows(draw(random, columns, rows));
  const y = random.normals(rows).map((e, i) => row(x, 0)[i] - row(x, 3)[i] + e);
  return {
    matrix: scaled(gram(x), 1 / rows),
    target: apply(x, y).map((value) => value / rows),
    weights: Float64Array.from(range(columns), () => 0.2 + 2 * random.uniform()),
  };
}

/** By how much the Karush-Kuhn-Tucker conditions fail. */
function violation({ matrix, target }, b, penalty, { weights, nonNegative } = {}) {
  const misses = apply(matrix, b).map((fitted, j) => {
    const [gradient, bound] = [target[j] - fitted, penalty * (weights?.[j] ?? 1)];
    if (nonNegative && b[j] < 0) return Infinity;
    if (b[j] !== 0) return Math.abs(gradient - bound * Math.sign(b[j]));
    return (nonNegative ? gradient : Math.abs(gradient)) - bound;
  });
  return Math.max(...misses);
}

describe('the Gram lasso', () => {
  it('meets the KKT conditions, with weights, signs, collinear columns and few rows', () => {
    const cases = fc.record({
      seed: fc.nat(),
      design: fc.constantFrom(...Object.keys(designs)),
      rows: fc.constantFrom(8, 60),
      penalty: fc.constantFrom(0.003, 0.05, 0.4),
      weighted: fc.boolean(),
      nonNegative: fc.boolean(),
    });
    fc.assert(
      fc.property(cases, ({ seed, design, rows, penalty, weighted, nonNegative }) => {
        const drawn = problem(seed, 15, rows, designs[design]);
        const options = { weights: weighted ? drawn.weights : undefined, nonNegative };
        const { coefficients, converged } = gramLasso(drawn.matrix, drawn.target, penalty, options);
        expect(converged).toBe(true);
        expect(violation(drawn, coefficients, penalty, options)).toBeLessThan(1e-7);
      }),
      { seed: 1, numRuns: 150 },
    );
  });

  it('soft-thresholds orthogonal columns, each by its weight', () => {
    const run = (options) =>
      gramLasso(identity(4), Float64Array.of(3, -2, 0.5, -0.5), 1, options).coefficients;
    expectClose(run(), [2, -1, 0, 0], 0);
    expectClose(run({ weights: [2, 3, 0.25, 0] }), [1, 0, 0.25, -0.5], 0);
    expectClose(run({ nonNegative: true }), [2, 0, 0, 0], 0);
  });

  it('is least squares without a penalty, in few sweeps even on nearly equal columns', () => {
    const nearlyEqual = (random, columns, rows) => {
      const common = random.normals(rows);
      return range(columns).map(() => common.map((value) => value + 0.01 * random.normal()));
    };
    const { matrix, target } = problem(1, 6, 50, nearlyEqual);
    const { coefficients, converged } = gramLasso(matrix, target, 0, { maxSweeps: 300 });
    expect(converged).toBe(true);
    expectClose(
      coefficients,
      solve(new Matrix(toRows(matrix)), Matrix.columnVector([...target])).to1DArray(),
      1e-3,
    );
  });

  it('leaves a constant column at zero', () => {
    const matrix = fromRows([
      [0, 0],
      [0, 2],
    ]);
    expectClose(gramLasso(matrix, Float64Array.of(0, 3), 1).coefficients, [0, 1], 0);
  });

  it('says when it stops at its cap, and refuses a target that is not finite', () => {
    const { matrix, target } = problem(1, 10, 40, designs.correlated);
    expect(gramLasso(matrix, target, 0.01, { maxSweeps: 2 })).toMatchObject({ converged: false, sweeps: 2 });
    expect(() => gramLasso(matrix, target.with(2, NaN), 0.01)).toThrow(/NaN/);
  });

  it('follows a path to the fits that cold starts find', () => {
    const { matrix, target } = problem(2, 10, 40);
    const penalties = logGrid(1, 0.001, 4);
    expectClose(penalties, [1, 0.1, 0.01, 0.001], 1e-15);
    let start;
    for (const penalty of penalties) {
      start = gramLasso(matrix, target, penalty, { start }).coefficients;
      expectClose(start, gramLasso(matrix, target, penalty).coefficients, 1e-7);
    }
  });
});

it('a working set meets the KKT conditions of all columns from the rows of a few', () => {
  fc.assert(
    fc.property(fc.nat(), (seed) => {
      const drawn = problem(seed, 200, 40);
      const [ordered, arrived] = [new Set(), new Set()];
      const rows = (j) => (arrived.has(j) ? row(drawn.matrix, j) : void ordered.add(j));
      const task = workingSetLasso({ ...drawn, rows }, 0.3, EMPTY_FIT, 1e-10);
      let state;
      while (!(state = task.next()).done) for (const j of ordered) arrived.add(j);
      const b = new Float64Array(200);
      state.value.support.forEach((j, k) => (b[j] = state.value.values[k]));
      expect(violation(drawn, b, 0.3, drawn)).toBeLessThan(1e-7);
      expect(arrived.size).toBeLessThan(100);
    }),
    { seed: 1, numRuns: 10 },
  );
});
