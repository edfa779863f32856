import fc from 'fast-check';
import { Matrix } from 'ml-matrix';
import { describe, expect, it } from 'vitest';
import { linearizedAdmm, proximalStep, solveDense } from '../src/math/convex/admm.js';
import { solveWorkingSet } from '../src/math/convex/working-set.js';
import { addScaled, dense, fromRows, identity, submatrix } from '../src/math/linalg/dense.js';
import { Random } from '../src/base/random.js';
import { makeProgram } from './support/convex-problems.js';
import {
  fullProjection,
  infeasibility,
  objectiveOf,
  referenceSolve,
  toMatrix,
  unpenalized,
} from './support/convex-reference.js';

const GAP = 1e-6;
const small = { seed: 1, d: 10, n: 200, dimension: 2, penalty: 0.5 };
const gap = (a, b) => Math.abs(a.objective - b.objective);

describe('against plain ADMM', () => {
  it.each([
    { ...small, dimension: 1 },
    { ...small, seed: 2 },
    { ...small, seed: 3, dimension: 3 },
    { ...small, design: 'collinear' },
    { ...small, d: 12, n: 10, slices: 3, dimension: 1 },
  ])('both solvers reach the optimum and its dual bound: %j', (settings) => {
    const program = makeProgram(settings);
    const reference = referenceSolve(program);
    expect(Math.abs(reference.objective - reference.bound)).toBeLessThan(1e-7);
    for (const solution of [solveDense(program), solveWorkingSet(program)]) {
      const projection = fullProjection(solution, settings.d);
      expect(solution.converged).toBe(true);
      expect(Math.abs(solution.objective - reference.bound)).toBeLessThan(GAP);
      expect(solution.objective).toBeCloseTo(objectiveOf(program, projection), 12);
      expect(infeasibility(program, projection)).toBeLessThan(GAP);
    }
  });

  it('reaches the fixed point of averaged site steps when driven asynchronously', async () => {
    const program = makeProgram(small);
    const other = makeProgram({ ...small, seed: 2 }).kernel;
    const kernels = [0.1, -0.1].map((factor) => addScaled(program.kernel, factor, other));
    const admm = linearizedAdmm(program.covariance, program.dimension, { tolerance: 1e-8 });
    let step = admm.next();
    const { alpha } = step.value;
    while (!step.done) {
      const [a, b] = await Promise.all(
        kernels.map(async (kernel) => proximalStep(step.value, kernel, program.rho)),
      );
      step = admm.next(addScaled(a, 0.5, addScaled(b, -1, a)));
    }
    const reference = referenceSolve(program, { kernels: kernels.map(toMatrix), nu: 0.3, alpha });
    expect(step.value.converged).toBe(true);
    expect(Matrix.sub(toMatrix(step.value.projection), reference.projection).norm()).toBeLessThan(1e-5);
  });
});

describe.each([
  ['solveDense', solveDense],
  ['solveWorkingSet', solveWorkingSet],
])('%s', (_, solve) => {
  it.each(['banded', 'collinear'])('gives SIR without a penalty: %s', (design) => {
    for (const dimension of [1, 2, 9]) {
      const program = makeProgram({ ...small, design, dimension, penalty: 0 });
      const expected = unpenalized(program, toMatrix(program.kernel));
      const solution = solve(program);
      const covariance = toMatrix(program.covariance);
      const error = fullProjection(solution, small.d).sub(expected.projection);
      expect(solution.converged).toBe(true);
      expect(gap(solution, expected)).toBeLessThan(GAP);
      expect(covariance.mmul(error).mmul(covariance).norm()).toBeLessThan(1e-4);
    }
  });

  it('gives zero for a huge penalty, a zero kernel or a negative one', () => {
    const program = makeProgram(small);
    const zero = dense(small.d, small.d);
    for (const change of [
      { rho: 1e6 },
      { kernel: zero },
      { kernel: addScaled(zero, -1, program.covariance) },
    ]) {
      const solution = solve({ ...program, ...change });
      expect(solution).toMatchObject({ columns: [], converged: true });
      expect(Math.abs(solution.objective)).toBe(0);
    }
  });

  it('keeps the largest entries of a diagonal kernel', () => {
    const kernel = fromRows([
      [0.3, 0, 0],
      [0, 0.05, 0],
      [0, 0, 0.6],
    ]);
    const solution = solve({ kernel, covariance: identity(3), dimension: 3, rho: 0.1 });
    expect(solution.columns).toEqual([0, 2]);
    expect(solution.objective).toBeCloseTo(-0.7, 6);
  });

  it('reports its cap on iterations', () => {
    for (const maxIterations of [1, 7, 20]) {
      const solution = solve(makeProgram(small), { maxIterations });
      expect(solution).toMatchObject({ iterations: maxIterations, converged: false });
      expect(solution.projection.data.every(Number.isFinite)).toBe(true);
    }
  });

  it('ends in the same place from a warm start at another ρ or K', () => {
    const program = makeProgram({ ...small, d: 16 });
    const cold = solve(program);
    for (const change of [
      { rho: 2 * program.rho },
      { rho: 100 },
      { rho: 0 },
      { dimension: 1 },
      { dimension: 3 },
    ]) {
      const warm = solve(program, { start: solveWorkingSet({ ...program, ...change }) });
      expect(warm.converged).toBe(true);
      expect(gap(warm, cold)).toBeLessThan(GAP);
    }
    expect(solve(program, { start: cold }).iterations).toBeLessThan(cold.iterations);
  });

  it('does not depend on the order of the columns', () => {
    const program = makeProgram({ ...small, d: 20 });
    const order = Random.seeded(1, 'order').permutation(20);
    const first = solve(program);
    const second = solve({
      ...program,
      kernel: submatrix(program.kernel, order),
      covariance: submatrix(program.covariance, order),
    });
    expect(gap(first, second)).toBeLessThan(GAP);
    expect(
      fullProjection(first, 20).selection(order, order).sub(fullProjection(second, 20)).norm(),
    ).toBeLessThan(1e-3);
  });

  it('refuses a malformed program', () => {
    const program = makeProgram(small);
    const kernel = dense(small.d, small.d, program.kernel.data.with(3, NaN));
    for (const change of [{ rho: -1 }, { rho: NaN }, { dimension: 0 }, { kernel }, { kernel: identity(2) }]) {
      expect(() => solve({ ...program, ...change })).toThrow(RangeError);
    }
    expect(() => solve(program, { tolerance: 0 })).toThrow(/tolerance/);
    expect(() => solve(program, { maxIterations: 0 })).toThrow(/maxIterations/);
  });
});

describe('the working set', () => {
  it('matches the dense solver', () => {
    const settings = fc.record({
      seed: fc.nat(),
      design: fc.constantFrom('banded', 'collinear'),
      d: fc.integer({ min: 12, max: 20 }),
      n: fc.constantFrom(15, 100, 400),
      dimension: fc.integer({ min: 1, max: 3 }),
      penalty: fc.constantFrom(0.3, 0.5, 1),
      slices: fc.integer({ min: 2, max: 5 }),
    });
    const property = fc.property(settings, (chosen) => {
      const program = makeProgram(chosen);
      const [solution, expected] = [solveWorkingSet(program), solveDense(program)];
      expect([solution.converged, expected.converged]).toEqual([true, true]);
      expect(gap(solution, expected)).toBeLessThan(GAP);
    });
    fc.assert(property, { numRuns: 30 });
  });

  it('finds columns that help only together', () => {
    // Columns 10 and 11 are unrelated to the rest and worthless alone, so no test of one column admits them.
    const kernel = dense(12, 12);
    for (let j = 0; j < 10; j++) kernel.data[j * 13] = 0.3 - j / 100;
    kernel.data[10 * 12 + 11] = kernel.data[11 * 12 + 10] = 0.6;
    const solution = solveWorkingSet({ kernel, covariance: identity(12), dimension: 1, rho: 0.05 });
    expect(solution).toMatchObject({ columns: [10, 11], converged: true });
    expect(solution.objective).toBeCloseTo(-0.5, 5);
  });

  it.each([
    { d: 150, n: 1000, slices: 6 },
    { d: 300, n: 40, slices: 2 },
  ])('proves a sparse solution optimal from a few columns: %j', (settings) => {
    const solution = solveWorkingSet(makeProgram({ ...small, dimension: 1, ...settings }), {
      maxColumns: 30,
    });
    expect(solution.columns.length).toBeGreaterThan(0);
    expect(solution.converged).toBe(true);
  });

  it.each([0, 0.1])('stays feasible, and says so, when maxColumns binds at penalty %d', (penalty) => {
    const program = makeProgram({ ...small, d: 20, dimension: 1, penalty });
    const solution = solveWorkingSet(program, { maxColumns: 4 });
    expect(solution.converged).toBe(false);
    expect(solution.columns.length).toBeLessThanOrEqual(4);
    expect(solution.objective).toBeLessThan(0);
    expect(infeasibility(program, fullProjection(solution, 20))).toBeLessThan(GAP);
  });
});
