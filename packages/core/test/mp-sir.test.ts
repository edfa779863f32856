import fc from 'fast-check';
import { EigenvalueDecomposition, inverse, Matrix, solve } from 'ml-matrix';
import { describe, expect, it } from 'vitest';
import { recordFit, recordRefusal } from '../../../test/contract/replay.js';
import { expectRefusal, notices } from '../../../test/support/data.js';
import { expectClose } from '../../../test/support/expect.js';
import { range } from '../src/base/lists.js';
import { Random } from '../src/base/random.js';
import { fit, parseModel, predict, scoreTrial, transform } from '../src/index.js';
import { BSplineBasis } from '../src/math/bases/bspline.js';
import { fromRows, toRows } from '../src/math/linalg/dense.js';
import { subspaceDistance } from '../src/math/linalg/subspace.js';
import { sum } from '../src/math/linalg/vector.js';
import { garrote } from '../src/methods/sir/mp-sir/garrote.js';

const columns = ['x1', 'x2', 'x3', 'x4', 'group'];
const LINKS = { a: ([u, v]) => u + v, b: ([u, v]) => u - v, c: ([u, v]) => u * (v + 1.5) };

/** Each population has its own mean, and x3 and x4 never matter. */
function draw(group, count = 90, seed = 1) {
  const random = Random.seeded(seed, group);
  return range(count).map(() => {
    const x = [...random.normals(4)];
    const y = LINKS[group](x) + 0.2 * random.normal();
    return { x: [...x.map((value) => value + 'abc'.indexOf(group)), group], y };
  });
}
const site = (rows) => ({ x: rows.map(({ x }) => x), y: rows.map(({ y }) => y), columns });
const deal = (rows) => range(3).map((s) => site(rows.filter((_, i) => i % 3 === s)));
const [a, b, c] = [draw('a'), draw('b'), draw('c', 150)];
const all = [...a, ...b, ...c];
const OPTIONS = { method: 'mp-sir', population: 'group', masks: false };
const run = (data, more) => fit(data, { ...OPTIONS, ...more });
const alone = (rows, more) => fit(site(rows), { method: 'mp-sir', exclude: ['group'], ...more });
const distance = (first, second) => subspaceDistance(fromRows(first), fromRows(second));
const scores = (model, rows, options) => transform(model, site(rows), options).to1DArray();
const model = await run(deal(all));

describe('cubic B-splines', () => {
  it("are Bernstein's polynomials without inner knots, and constant beyond the boundary", () => {
    const values = toRows(new BSplineBasis([2, 6]).evaluate([3, -1, 9]));
    expectClose(values.flat(), [27 / 64, 1, 0, 27 / 64, 0, 0, 9 / 64, 0, 0, 1 / 64, 0, 1], 1e-15);
  });

  it("satisfy Marsden's identity for any knots, repeated ones included", () => {
    const inner = fc.array(fc.integer({ min: 1, max: 9 }), { maxLength: 8 });
    const check = (some, x) => {
      const knots = [0, ...some.toSorted((u, v) => u - v), 10];
      const t = [0, 0, 0, ...knots, 10, 10, 10];
      const values = new BSplineBasis(knots).evaluate([x]).data;
      const weights = range(values.length).map((i) => (t[i + 1] - 11) * (t[i + 2] - 11) * (t[i + 3] - 11));
      expect(sum(values.map((value, i) => value * weights[i]))).toBeCloseTo((x - 11) ** 3, 9);
      expect(Math.min(...values)).toBeGreaterThanOrEqual(0);
    };
    fc.assert(fc.property(inner, fc.double({ min: 0, max: 10, noNaN: true }), check), { seed: 1 });
  });

  it.each([[[1, 1]], [[0, 2, 1, 3]], [[0, 0, 1]], [[0, Infinity]]])('refuse the knots %j', (knots) => {
    expect(() => new BSplineBasis(knots)).toThrow(/must ascend/);
  });
});

it('the garrote meets its optimality conditions, also where the Gram matrix is singular', () => {
  const check = (seed, rows, budget) => {
    const random = Random.seeded(seed, 'garrote');
    const x = Matrix.from1DArray(rows, 6, random.normals(6 * rows));
    const gram = x.transpose().mmul(x);
    const target = x.transpose().mmul(Matrix.columnVector([...random.normals(rows)]));
    const fitted = garrote(fromRows(gram.to2DArray()), Float64Array.from(target.to1DArray()), budget);
    const alpha = [...fitted.coefficients];
    const slack = Matrix.sub(target, gram.mmul(Matrix.columnVector(alpha))).to1DArray();
    const multiplier = Math.max(0, ...slack);
    expect(fitted.converged).toBe(true);
    expect(Math.min(...alpha)).toBeGreaterThanOrEqual(0);
    expect(sum(alpha)).toBeLessThan(budget + 1e-8);
    expect(multiplier * budget - sum(alpha.map((value, j) => value * slack[j]))).toBeLessThan(1e-7);
  };
  const inputs = [
    fc.nat(1e6),
    fc.integer({ min: 4, max: 20 }),
    fc.double({ min: 0.01, max: 3, noNaN: true }),
  ];
  fc.assert(fc.property(...inputs, check), { seed: 1, numRuns: 60 });
});

describe('mp-sir', () => {
  it("finds the shared columns, and each population's dimension and directions", () => {
    expect(model).toMatchObject({ selected: ['x1', 'x2'], dimension: 2, diagnostics: { converged: true } });
    const { groups } = model.populations;
    expect(groups.map(({ level, rows, dimension }) => [level, rows, dimension])).toEqual([
      ['a', 90, 1],
      ['b', 90, 1],
      ['c', 150, 2],
    ]);
    expect(distance(groups[0].directions, [[1, 1, 0, 0]])).toBeLessThan(0.1);
    expect(distance(groups[1].directions, [[1, -1, 0, 0]])).toBeLessThan(0.1);
    expect(distance(model.directions, groups[2].directions)).toBeLessThan(1e-10);
  });

  it('scores each population about its own mean, with uncorrelated scores of variance 1', () => {
    const loaded = parseModel(JSON.stringify(model));
    const mixed = transform(loaded, site(all));
    const products = (from, to) => {
      const part = mixed.subMatrix(from, to - 1, 0, 1);
      return [
        ...part.mean('column'),
        ...part
          .transpose()
          .mmul(part)
          .div(to - from)
          .to1DArray(),
      ];
    };
    expectClose(products(90, 180), [0, 0, 1, 0, 0, 0], 1e-10);
    expectClose(products(180, 330), [0, 0, 1, 0, 0, 1], 1e-10);
  });

  it("is each population's plain SIR with slices and the whole budget", async () => {
    const dense = await run(deal(all), { basis: 'slices', tau: 1, dimension: 2 });
    const sir = await alone(c, { method: 'sir', dimension: 2 });
    expectClose(dense.populations.groups[2].directions.flat(), sir.directions.flat(), 1e-8);
    expectClose(dense.populations.groups[2].eigenvalues, sir.eigenvalues, 1e-10);
    const tests = (list) => list.flatMap(({ statistic, df }) => [statistic, df]);
    expectClose(tests(dense.diagnostics.populations[2].tests), tests(sir.diagnostics.tests), 1e-9);
  });

  it('has the canonical correlations of the columns with a cubic in the clamped response', async () => {
    const sorted = c.map(({ y }) => y).sort((u, v) => u - v);
    // The responses on both sides of a boundary knot are made so close that the knot is known.
    const [low, high] = [sorted[4], sorted[144]];
    const near = (y) => (y === sorted[5] ? low + 1e-9 : y === sorted[145] ? high + 1e-9 : y);
    const rows = c.map(({ x, y }) => ({ x, y: near(y) }));
    const x = new Matrix(rows.map(({ x }) => x.slice(0, 4))).center('column');
    const phi = new Matrix(
      rows.map(({ y }) => [1, 2, 3].map((k) => Math.min(high, Math.max(low, y)) ** k)),
    ).center('column');
    const product = solve(x, phi).mmul(solve(phi, x));
    const expected = new EigenvalueDecomposition(product).realEigenvalues.sort((u, v) => v - u);
    expectClose((await alone(rows, { slices: 4 })).eigenvalues, expected.slice(0, 3), 1e-7);
  });

  it('takes one garrote step on the dense fit in the naive form', async () => {
    const [[dense], [shrunk]] = await Promise.all(
      [1, 0.99].map(
        async (tau) =>
          (await alone(a, { form: 'naive', tau, dimension: 1, features: ['x1', 'x2'] })).directions,
      ),
    );
    // With both columns kept, the weights are 1 − μ Q⁻¹1, and SIR's eigenvalue scales Q alone.
    const x = new Matrix(a.map(({ x }) => x.slice(0, 2))).center('column').mulRowVector(dense);
    const slope = inverse(x.transpose().mmul(x)).sum('row');
    const weights = slope.map((value) => 1 - (0.02 * value) / sum(slope));
    expect(shrunk[0] / shrunk[1]).toBeCloseTo((weights[0] * dense[0]) / (weights[1] * dense[1]), 9);
  });

  it('fits each population as if it were alone in the improved form, and says when there is only one', async () => {
    const single = await alone(b, { dimension: 1, tau: 1 });
    const apart = await run(deal(all), { form: 'improved', populationDimensions: ['b=1', 'a=0'], tau: 1 });
    expect(apart.populations.groups.map(({ dimension }) => dimension)).toEqual([0, 1, 2]);
    // Knots may lie anywhere between two responses, and the pooled mean and scale say where.
    expect(distance(apart.populations.groups[1].directions, single.directions)).toBeLessThan(0.01);
    expect(single.populations).toBeUndefined();
    expect(notices(single)).toMatch(/all rows are one population/);
  });

  it("does not depend on the response's unit", async () => {
    const converted = await run(deal(all.map(({ x, y }) => ({ x, y: 1e6 + 37 * y }))));
    expectClose(scores(converted, all), scores(model, all), 1e-7);
  });

  it('slices a response with large ties, unless splines were asked for', async () => {
    const tied = a.map(({ x, y }) => ({ x, y: Math.max(0, y) }));
    expect(notices(await alone(tied))).toMatch(/so it was sliced/);
    await expectRefusal(() => alone(tied, { basis: 'bspline' }), 'bad-option', /too many ties/);
  });

  it('reports a fit that its limit of passes stopped', async () => {
    expect((await alone(c, { maxIterations: 1 })).diagnostics.converged).toBe(false);
  });

  it('predicts through a link for each population', () => {
    const fresh = [...draw('b', 20, 2), ...draw('a', 20, 2)];
    const { values } = predict(model, site(fresh), site(all));
    expect(Math.sqrt(sum(values.map((value, i) => (value - fresh[i].y) ** 2)) / 40)).toBeLessThan(0.4);
    expect(() => predict(model, site(fresh), site(a))).toThrow(/fewer of group=b/);
  });

  it('can be judged in a trial', async () => {
    const sites = deal(all);
    const { together, baseline } = await scoreTrial(await run(sites, { holdOut: 1 }), sites[0]);
    expect(together).toBeLessThan(baseline / 2);
  });

  it('refuses rows without a known population, and a model whose populations are damaged', async () => {
    const labelled = (label) => [a[0], { x: a[1].x.with(4, label), y: 0 }];
    await expectRefusal(() => scores(model, labelled(null)), 'missing-values', /"group" has a gap/);
    await expectRefusal(() => scores(model, labelled('z')), 'bad-data', /one of a, b, c/);
    await expectRefusal(() => transform(model, [[1, 2, 3, 4]]), 'unknown-column', /"group"/);
    for (const damage of [
      { center: [0] },
      { dimension: 2 },
      { level: 'b' },
      { center: undefined, directions: undefined },
    ]) {
      const groups = model.populations.groups.with(0, { ...model.populations.groups[0], ...damage });
      const text = JSON.stringify({ ...model, populations: { column: 'group', groups } });
      await expectRefusal(() => parseModel(text), 'bad-model', /each population/);
    }
  });

  it.each([
    [{ populationDimensions: ['z=1'] }, 'bad-option', /"z", which is no population/],
    [{ populationDimensions: ['a=1', 'a=2'] }, 'bad-option', /twice/],
    [{ populationDimensions: ['a=1'], dimension: 1 }, 'bad-option', /takes the place/],
    [{ populationDimensions: ['a=5'] }, 'too-many-directions', /group=a/],
    [{ basis: 'bspline', slices: 3 }, 'bad-option', /4 or more/],
    [{ tau: 0.001, dimension: 2 }, 'too-many-directions', /raise tau/],
  ])('refuses %j', (more, code, message) => expectRefusal(() => run(deal(all), more), code, message));

  it('refuses a small population on counts alone', async () => {
    const { queries, refusal } = await recordRefusal(deal([...a, ...b.slice(0, 9)]), OPTIONS);
    expect(refusal.message).toMatch(/needs 10 rows, and there are fewer in group=b/);
    expect(queries.at(-1).statistic.name).toBe('population-census');
  });

  it('leaves out a column that sets few rows of a population apart', async () => {
    const rare = a.map(({ x, y }, i) => ({ x: x.with(3, Number(i < 2)), y }));
    const { queries } = await recordFit(deal([...rare, ...b]), OPTIONS);
    expect(queries.at(-1).params.columns).toEqual([0, 1, 2]);
  });
});

describe('a population that lies at one site', () => {
  const summed = async (sites) =>
    (await recordFit(sites, OPTIONS)).queries.flatMap(({ params }) =>
      params?.basis || params?.thresholds ? params.population.code : [],
    );

  it('keeps its directions there, and they are those of the pooled fit', async () => {
    const sites = [a, b, c].map(site);
    expect(await summed(sites)).toEqual([]);
    const kept = await run(sites);
    expect(kept.populations.groups[2]).toEqual({ level: 'c', rows: 150, dimension: 2 });
    expectClose(kept.directions.flat(), model.directions.flat(), 1e-8);
    expectClose(scores(kept, all), scores(model, all), 1e-8);

    const fresh = { x: site(draw('c', 8, 2)).x, columns };
    const train = sites[2];
    expectClose(transform(kept, fresh, { train }).to1DArray(), transform(model, fresh).to1DArray(), 1e-8);
    expectClose(predict(kept, fresh, train).values, predict(model, fresh, train).values, 1e-7);
    await expectRefusal(() => transform(kept, fresh), 'bad-data', /--train/);
    await expectRefusal(() => transform(kept, fresh, { train: sites[0] }), 'bad-data', /has none of them/);
    const told = [];
    scores(kept, c.slice(10), { onNotice: (notice) => told.push(notice) });
    expect(told.join()).toMatch(/rebuilt from 140 rows .* the fit had 150/);
  });

  it('joins populations that are spread, with classes too', async () => {
    const [p, q, r] = [a, b, c].map((rows) =>
      rows.map(({ x, y }) => ({ x, y: y < -0.5 ? 'low' : y < 0.5 ? 'mid' : 'high' })),
    );
    const mixed = await run([site([...p, ...r.slice(0, 70)]), site([...q, ...r.slice(70)])]);
    const rows = [...p, ...q, ...r];
    expectClose(scores(mixed, rows), scores(await run(site(rows)), rows), 1e-8);
  });

  it('sends no terms if no other site has such a population', async () => {
    const sites = [site([...a, ...c.slice(0, 50)]), site(c.slice(50, 100)), site(c.slice(100))];
    const { queries } = await recordFit(sites, OPTIONS);
    expect(queries.map(({ statistic }) => statistic.name).join()).not.toMatch(/resident-(terms|within)/);
    expect(await summed(sites)).not.toContain(0);
    const lone = await run(sites);
    expect(notices(lone)).toMatch(/selected without group=a/);
    const found = transform(lone, site(a)).getColumn(0);
    const truth = a.map(({ x }) => (x[0] + x[1]) / Math.SQRT2);
    expect(
      sum(found.map((value, i) => value * truth[i])) / Math.sqrt(90 * sum(truth.map((value) => value ** 2))),
    ).toBeGreaterThan(0.95);
  });

  it('is refused where nothing could hide its sums', async () => {
    const sites = [a, b, c].map(site);
    await expectRefusal(() => run(sites, { form: 'naive' }), 'bad-option', /that site alone/);
    await expectRefusal(
      () => run(sites, { populationDimensions: ['a=0', 'b=0'] }),
      'bad-data',
      /Only group=c/,
    );
  });
});
