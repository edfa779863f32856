import fc from 'fast-check';
import { CholeskyDecomposition, Matrix, inverse, solve } from 'ml-matrix';
import { describe, expect, it } from 'vitest';
import { expectClose } from '../../../test/support/expect.js';
import { range } from '../src/base/lists.js';
import { Random } from '../src/base/random.js';
import { memorySource } from '../src/data/rows/row-source.js';
import { SiteRows } from '../src/data/rows/site-rows.js';
import { linkBasis } from '../src/math/bases/link-basis.js';
import { dense, fromRows, toRows } from '../src/math/linalg/dense.js';
import { apply, combineRows, gram } from '../src/math/linalg/products.js';
import { dot } from '../src/math/linalg/vector.js';
import { ridgeProfile, RIDGES } from '../src/math/solvers/ridge.js';
import { bicDimension } from '../src/methods/sir/fedssir/kernel-statistics.js';
import { linkTerms, readLinkTerms } from '../src/methods/sir/fedssir/link-statistics.js';
import { Stepwise } from '../src/methods/sir/fedssir/stepwise.js';

const normal = (rows, cols, seed) =>
  dense(rows, cols, Random.seeded(seed, `${rows}x${cols}`).normals(rows * cols));

describe('the link basis', () => {
  it.each([1, 2, 3])('has the gradient of finite differences with %d scores', (k) => {
    const basis = linkBasis(k);
    const [u, coefficients] = [normal(k, 9, 1), normal(1, basis.size, 2).data];
    const linkAt = (axis, shift) =>
      combineRows(
        basis.evaluate(
          dense(
            k,
            9,
            u.data.map((value, p) => value + (Math.floor(p / 9) === axis ? shift : 0)),
          ),
        ),
        coefficients,
      );
    const differences = range(k).flatMap((axis) =>
      [...linkAt(axis, 1e-5)].map((value, i) => (value - linkAt(axis, -1e-5)[i]) / 2e-5),
    );
    expectClose(basis.gradient(u, basis.evaluate(u), coefficients).data, differences, 1e-8);
  });
});

describe('the ridge profile', () => {
  it('is the marginal likelihood of the Gaussian process, computed on rows', () => {
    const n = 30;
    const [features, y] = [linkBasis(1).evaluate(normal(1, n, 1)), normal(1, n, 2).data];
    const { deviances } = ridgeProfile({
      gram: gram(features),
      cross: apply(features, y),
      squares: dot(y, y),
    });
    const centered = new Matrix(toRows(features).slice(1)).center('row');
    const target = Matrix.columnVector([...y]).center();
    const expected = RIDGES.map((ridge) => {
      const process = centered.transpose().mmul(centered).div(ridge).add(Matrix.eye(n));
      const logs = new CholeskyDecomposition(
        process.clone().add(process.transpose()).div(2),
      ).lowerTriangularMatrix
        .diag()
        .map(Math.log);
      return (
        (n - 1) * Math.log((target.dot(solve(process, target)) + 0.5) / (n - 0.5)) +
        2 * logs.reduce((a, b) => a + b)
      );
    });
    expectClose(deviances, expected, 1e-8);
  });
});

describe("a site's Gauss-Newton terms", () => {
  const n = 600;
  const x = toRows(normal(4, n, 3));
  const y = x[0].map((value, i) => Math.sin(value + x[1][i]) + 0.3 * x[3][i]);
  const rows = (response) =>
    new SiteRows(
      memorySource(
        n,
        x.map((column) => Float64Array.from(column)),
        [Float64Array.from(response)],
      ),
      { position: 0, sites: 1, minGroupRows: 5 },
    ).standardize({ columns: [0, 1, 2, 3], means: [0, 0, 0, 0], scales: [1, 1, 1, 1], pooling: 'within' });
  const terms = (target, direction, response = y) => {
    const model = {
      target,
      active: [0, 1, 2],
      directions: [direction],
      common: [...normal(1, 11, 4).data].map((c) => c / 5),
      ridge: 4,
    };
    const params = { model, total: n, block: [0, 1, 2], scanned: [0, 1, 2, 3] };
    return readLinkTerms(linkTerms.compute(rows(response), params), params);
  };

  it('give the slope of the residual sum of squares, over several blocks of rows', () => {
    const target = { shared: { cuts: [-0.5, 0.5], slices: [0, 1, 2] }, scores: [-1, 0, 1] };
    const start = [0.8, 0.5, 0.1];
    const squares = (j, shift) => terms(target, start.with(j, start[j] + shift)).squares;
    const slopes = range(3).map((j) => (squares(j, -1e-6) - squares(j, 1e-6)) / 4e-6);
    expectClose(terms(target, start).score.subarray(11), slopes, 1e-5);
    expectClose(terms(target, start).gradient.data.subarray(0, 3), slopes, 1e-5);
  });

  it('are zeros where the response differs in fewer rows than the smallest group', () => {
    const own = { own: { most: 10, classes: false } };
    expect(
      terms(
        own,
        [1, 0, 0],
        y.map((_, i) => Number(i < 4)),
      ).score.every((value) => value === 0),
    ).toBe(true);
    expect(
      terms(
        own,
        [1, 0, 0],
        y.map((_, i) => Number(i < 5)),
      ).score.some((value) => value !== 0),
    ).toBe(true);
  });
});

describe('stepwise selection', () => {
  it('ends where no single change pays, with the gain and coefficients of a direct solve', () => {
    fc.assert(
      fc.property(fc.integer({ min: 1, max: 3 }), fc.nat(), (k, seed) => {
        const [h, b] = [gram(normal(7 * k, 30, seed)), normal(1, 7 * k, seed).data.map((value) => 8 * value)];
        const direct = (groups) => {
          const places = groups.flatMap((group) => range(k).map((i) => group * k + i));
          if (places.length === 0) return { gain: 0, beta: [] };
          const target = Matrix.columnVector(places.map((p) => b[p]));
          const beta = inverse(new Matrix(toRows(h)).selection(places, places)).mmul(target);
          return { gain: beta.dot(target), beta: beta.to1DArray() };
        };
        const cost = 3 * k;
        const found = new Stepwise(h, b, k)
          .include([0, 3])
          .select({ cost, minGroups: 0, maxGroups: 7, maxMoves: 100 });
        const { members } = found;
        expect(found.gain).toBeCloseTo(direct(members).gain, 8);
        expectClose(found.coefficients.data, direct(members).beta, 1e-9);
        const net = (groups) => direct(groups).gain - cost * groups.length;
        for (const group of range(7)) {
          const changed = members.includes(group)
            ? members.filter((member) => member !== group)
            : [...members, group];
          expect(net(changed)).toBeLessThanOrEqual(net(members) + 1e-5);
        }
      }),
    );
  });

  it('keeps a collinear column out', () => {
    const [a, b] = toRows(normal(2, 20, 1));
    const h = gram(fromRows([a, b, a.map((value, i) => value + b[i])]));
    expect(new Stepwise(h, Float64Array.of(1, 2, 3), 1).include([0, 1, 2]).members).toEqual([0, 1]);
  });
});

describe('the BIC', () => {
  it('adds a direction when its share of the squared eigenvalues pays the penalty', () => {
    // With 100 rows the second direction costs 2 (10 + log(100)/2) = 24.6, a share of 0.246.
    const withShare = (share) => Float64Array.of(Math.sqrt(1 - share), Math.sqrt(share), 0);
    expect(bicDimension(withShare(0.24), 100, 3)).toBe(1);
    expect(bicDimension(withShare(0.25), 100, 3)).toBe(2);
  });
});
