import fc from 'fast-check';
import { inverse, Matrix } from 'ml-matrix';
import { describe, expect, it } from 'vitest';
import { fit, parseModel, transform } from '../src/index.js';
import { toRows } from '../src/math/linalg/dense.js';
import { remlPenalty } from '../src/methods/nonlinear/flexible/backfit.js';
import { allowedTerms } from '../src/methods/nonlinear/flexible/bases.js';
import { curveBic } from '../src/methods/nonlinear/flexible/dimension.js';
import { curvesOf } from '../src/model/curves.js';
import { curveTerms, curveValues, rankOf, roughnessMatrix } from '../src/math/bases/curve-basis.js';
import { searchKnots } from '../src/toolkit/knots.js';
import { Random } from '../src/base/random.js';
import { runSearch } from '../src/math/ranks/rank-search.js';
import { curveGram } from '../src/methods/nonlinear/flexible/statistics.js';
import { expectRefusal, notices } from '../../../test/support/data.js';
import { expectClose } from '../../../test/support/expect.js';
import { total } from './support/plain.js';

const run = (data, options) => fit(data, { method: 'flexible', masks: false, ...options });

function draw(link, { rows = 400, seed = 1, observe = (row) => row } = {}) {
  const random = Random.seeded(seed, 'flexible');
  const normal = Array.from({ length: rows }, () => Array.from({ length: 4 }, () => random.normal()));
  return { x: normal.map(observe), y: normal.map((row) => link(row, random.normal())) };
}

function standardized(values) {
  const mean = total(values) / values.length;
  const sd = Math.sqrt(total(values.map((value) => (value - mean) ** 2)) / values.length);
  return Float64Array.from(values, (value) => (value - mean) / sd);
}

const column = ({ x }, j) => standardized(x.map((row) => row[j]));
const meanProduct = (a, b) => total(a.map((value, i) => value * b[i])) / a.length;
const knotsOf = (values, least) =>
  runSearch(searchKnots(values.length, least), (thresholds) =>
    thresholds.map((threshold) => values.filter((value) => value <= threshold).length),
  );

const bowl = draw(([a, b], e) => a * a + b * b + 0.3 * e);
const product = draw(([a, b], e) => a * a * b + 0.3 * e);

describe('the knots', () => {
  it("lie near their quantiles, inside the data and on no row's value, whatever the tails", () => {
    const shapes = fc.constantFrom(
      (g) => g,
      Math.exp,
      (g) => 1 / g,
    );
    fc.assert(
      fc.property(fc.nat(), shapes, (seed, shape) => {
        const values = standardized(draw(([g]) => shape(g), { seed, rows: 300 }).y);
        const { knots } = knotsOf(values, 5);
        expect(knots).toHaveLength(21);
        knots.forEach((knot, i) => {
          const below = values.filter((value) => value <= knot).length;
          expect(Math.abs(below - (5 + 14.5 * i))).toBeLessThanOrEqual(5.5);
          expect(below > 0 && below < 300 && !values.includes(knot)).toBe(true);
        });
      }),
      { seed: 1, numRuns: 12 },
    );
  });

  it('hardly move with a single row', () => {
    const values = column(bowl, 0);
    expect(
      knotsOf(
        values.map((value) => value + 1e-7),
        5,
      ),
    ).toEqual(knotsOf(values, 5));
  });

  it('merge at a tie, and count its rows as one value', () => {
    const found = knotsOf(standardized(Array.from({ length: 300 }, (_, i) => i % 3)), 5);
    expect(found.values).toBe(3);
    expectClose(found.knots, [-Math.sqrt(1.5), 0, Math.sqrt(1.5)], 1e-5);
    expectClose(found.levels, [5 / 300, 0.5, 295 / 300], 0.01);
  });
});

describe('the basis', () => {
  it("is Legendre's in the rank, which levels off beyond the outer knots", () => {
    const basis = { knots: [0, 1, 5], levels: [0.1, 0.5, 0.9], terms: 3 };
    const ranks = [0, 0.05, 0.22, 0.7, 0.95, 1].map((u) => 2 * u - 1);
    const polynomials = [(t) => t, (t) => (3 * t * t - 1) / 2, (t) => (5 * t ** 3 - 3 * t) / 2];
    const terms = curveTerms(basis, Float64Array.of(-1e300, -0.25, 0.3, 3, 6, 1e300));
    expectClose(
      terms.data,
      polynomials.flatMap((polynomial) => ranks.map(polynomial)),
      1e-14,
    );
  });

  it('is penalised by its second derivatives', () => {
    // They are 0, 3, 15t and (105t² − 15)/2.
    const integrals = [
      [0, 0, 0, 0],
      [0, 18, 0, 60],
      [0, 0, 150, 0],
      [0, 60, 0, 690],
    ];
    expectClose(roughnessMatrix(4).data, integrals.flat(), 1e-10);
  });

  it('shrinks with few rows, many columns or a large minimum', () => {
    expect([allowedTerms(1e5, 10, 10, 5), allowedTerms(400, 10, 10, 5), allowedTerms(400, 2, 2, 40)]).toEqual(
      [9, 5, 2],
    );
  });

  it('is refused by a site if it is malformed', () => {
    const valid = (...bases) => curveGram.params.safeParse({ columns: [0], total: 9, bases }).success;
    const basis = { knots: [0, 1], levels: [0.1, 0.9], terms: 3 };
    expect(valid(basis)).toBe(true);
    expect(valid(basis, basis)).toBe(false);
    for (const change of [{ knots: [1, 0] }, { levels: [0.5] }, { terms: 10 }])
      expect(valid({ ...basis, ...change })).toBe(false);
  });
});

describe('flexible', () => {
  it('is SIR on the ranks under a huge penalty', async () => {
    const model = await run(product, { smoothing: 1e12, dimension: 2 });
    const ranks = model.expansion.map.curves.map((curve, j) =>
      column(product, j).map((value) => rankOf(curve, value)),
    );
    const x = product.x.map((_, i) => ranks.map((own) => own[i]));
    const sir = await fit({ x, y: product.y }, { method: 'sir', dimension: 2, masks: false });
    expectClose(model.eigenvalues, sir.eigenvalues, 1e-9);
    expectClose(transform(model, product).to1DArray(), transform(sir, x).to1DArray(), 1e-7);
  });

  it.each(['cyclic', 'greedy'])('never loses in a %s sweep without a penalty', async (backfit) => {
    const explained = [];
    for (const maxIterations of [1, 2, 3]) {
      const model = await run(product, { smoothing: 0, workingDimension: 2, backfit, maxIterations });
      expect(model.diagnostics).toMatchObject({ converged: false, iterations: maxIterations });
      explained.push(total(model.eigenvalues));
    }
    explained.slice(1).forEach((value, i) => expect(value).toBeGreaterThan(explained[i]));
  });

  it('is additive least squares for two classes without a penalty', async () => {
    const y = bowl.y.map((value) => Number(value > 1.5));
    const model = await run({ x: bowl.x, y }, { smoothing: 0 });
    const terms = new Matrix(
      model.expansion.map.curves.flatMap((curve, j) =>
        toRows(curveTerms({ ...curve, terms: curve.coefficients.length }, column(bowl, j))),
      ),
    ).center('row');
    const products = terms.mmul(Matrix.columnVector([...standardized(y)]));
    const explained = products.dot(inverse(terms.mmul(terms.transpose())).mmul(products)) / y.length;
    expect(model.eigenvalues[0]).toBeCloseTo(explained, 4);
  });

  it.each(['cyclic', 'greedy'])('finds the two parabolas of a bowl, in %s order', async (backfit) => {
    const model = parseModel(JSON.stringify(await run(bowl, { backfit })));
    expect(model.dimension).toBe(1);
    const [first, second, third] = curvesOf(model);
    expect([first.name, second.name].sort()).toEqual(['x1', 'x2']);
    expect(third.weight).toBeLessThan(0.2 * second.weight);
    expect(model.expansion.map.curves).toHaveLength(model.features.length);
    model.expansion.map.curves.forEach((curve, j) => {
      const [values, bent] = [column(bowl, j), curveValues(curve, column(bowl, j))];
      expectClose(bent, standardized(bent), 1e-9);
      if (j < 2)
        expect(Math.abs(meanProduct(bent, standardized(values.map((v) => v * v))))).toBeGreaterThan(0.93);
    });
    const scores = transform(model, bowl).to1DArray();
    expectClose(scores, standardized(scores), 1e-9);
  });

  it('takes the penalty that the mixed model implies', () => {
    // With one rough mode, the likelihood peaks where its variance, σ²(1 + 1/λ)/n, is its squared estimate.
    const setting = { weight: 1, floor: 1, observations: 1e6 };
    expect(remlPenalty(Float64Array.of(1, Math.sqrt(101e-6)), [0, 1], setting)).toBeCloseTo(0.01, 9);
    expect(remlPenalty(Float64Array.of(1, 1e-4), [0, 1], setting)).toBe(1e4);
  });

  it('squares the eigenvalues in its BIC', () => {
    // A second direction costs 2 log(400)/400 = 0.030.
    expect([0.13, 0.15].map((second) => curveBic(Float64Array.of(0.8, second), 400))).toEqual([1, 2]);
  });

  it('chooses two directions for a product, and none for noise unless the BIC stands alone', async () => {
    expect((await run(product)).dimension).toBe(2);
    const noise = draw((_, e) => e);
    const nothing = await run(noise);
    expect([nothing.dimension, curvesOf(nothing)]).toEqual([0, []]);
    expect((await run(noise, { selector: 'bic' })).dimension).toBeGreaterThan(0);
  });

  it('gives levels and columns with few values a straight line', async () => {
    const observe = ([a, b, c], i) => [a, Math.round(b), c > 0 ? 'yes' : 'no', i % 40];
    const model = await run(draw(([a, b], e) => a * a + b + e, { observe }));
    const curved = curvesOf(model).filter(({ curve }) => curve.knots.length > 0);
    expect(curved.map(({ name }) => name).sort()).toEqual(['x1', 'x4']);
    expect(notices(model)).toMatch(/straight lines.*: x2\./);
  });

  it('is sir, and says so, when rows are too few for curves', async () => {
    const few = draw(([a], e) => a + 0.3 * e, { rows: 40 });
    const [model, sir] = [await run(few, { dimension: 1 }), await fit(few, { method: 'sir', dimension: 1 })];
    expect(notices(model)).toMatch(/too few for curves/);
    expectClose(transform(model, few).to1DArray(), transform(sir, few).to1DArray(), 1e-8);
  });

  it('follows workingDimension as far as the data allow', async () => {
    const wide = draw(([a], e) => a + e, {
      rows: 200,
      observe: (row) => [...row, row[0] * row[1], row[2] * row[3]],
    });
    const working = async (options) => (await run(wide, { maxIterations: 1, ...options })).eigenvalues.length;
    expect(await working({})).toBe(4);
    expect(await working({ dimension: 5 })).toBe(5);
    expect(await working({ workingDimension: 'full' })).toBe(6);
    expect(notices(await run(wide, { workingDimension: 8, slices: 3 }))).toMatch(/workingDimension is 2/);
  });

  it('refuses what it cannot fit, and a damaged curve', async () => {
    await expectRefusal(
      () => run(bowl, { workingDimension: 1, dimension: 2 }),
      'bad-option',
      /Raise workingDimension/,
    );
    await expectRefusal(() => run(bowl, { slices: 2, dimension: 2 }), 'too-many-directions', /at most 1/);
    const x = bowl.x.slice(0, 12).map((_, i) => bowl.x.slice(4 * i, 4 * i + 4).flat());
    await expectRefusal(() => run({ x, y: bowl.y.slice(0, 12) }), 'too-few-rows', /fedssir/);
    const model = await run(bowl);
    model.expansion.map.curves[0].knots.reverse();
    await expectRefusal(() => parseModel(JSON.stringify(model)), 'bad-model', /ascending knots/);
  });
});
