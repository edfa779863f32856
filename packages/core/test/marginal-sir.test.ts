import fc from 'fast-check';
import { inverse, Matrix } from 'ml-matrix';
import { describe, expect, it } from 'vitest';
import { recordFit } from '../../../test/contract/replay.js';
import { expectRefusal, loadings, mapRows, notices, pooled, sites } from '../../../test/support/data.js';
import { expectClose } from '../../../test/support/expect.js';
import { range } from '../src/base/lists.js';
import { Random } from '../src/base/random.js';
import { foldLabels } from '../src/data/rows/folds.js';
import { memorySource } from '../src/data/rows/row-source.js';
import { SiteRows } from '../src/data/rows/site-rows.js';
import { sparseDirection } from '../src/fit/synthetic.js';
import { fit, transform } from '../src/index.js';
import { fromRows, identity } from '../src/math/linalg/dense.js';
import { sum } from '../src/math/linalg/vector.js';
import { dantzigSolver } from '../src/methods/sir/marginal-sir/dantzig.js';
import { Sample } from '../src/methods/sir/marginal-sir/sample.js';
import { workingSetDantzig } from '../src/methods/sir/marginal-sir/working-set.js';
import { covarianceCombinations, discriminantErrors } from '../src/statistics/screening.js';
import { standardized } from './support/plain.js';

const run = (data, options = {}) => fit(data, { method: 'marginal-sir', masks: false, seed: 1, ...options });
const CUTS = [-0.6, 0.6];
const data = sites({ sizes: [40, 60, 80] });
const { x, y } = pooled(data);
const labels = y.map((value) => CUTS.filter((cut) => value > cut).length);
const names = range(6).map((j) => `x${j + 1}`);

/** S, and a column of slice terms for each slice. */
function moments(rows, slices) {
  const z = standardized(rows);
  const indicators = new Matrix(slices.map((label) => range(3).map((h) => Number(label === h))));
  const [s, u] = [z, indicators].map((right) => z.transpose().mmul(right).div(rows.length));
  return { s, u, shares: indicators.mean('column') };
}

const utilities = (alpha, shares) =>
  alpha.to2DArray().map((row) => sum(row.map((value, h) => value ** 2 / shares[h])));
const scoresOf = ({ diagnostics }) =>
  names.map((name) => diagnostics.importance.find(({ column }) => column === name)?.score ?? 0);
const full = ({ places, values }, size) => range(size).map((j) => values[places.indexOf(j)] ?? 0);
const solve = (s, u, bound, steps?) =>
  dantzigSolver(fromRows(s.to2DArray()), steps)(Float64Array.from(u), bound);

function siteOf(rows, response) {
  const z = standardized(rows);
  const columns = range(z.columns);
  const source = memorySource(
    z.rows,
    columns.map((j) => Float64Array.from(z.getColumn(j))),
    [Float64Array.from(response)],
  );
  const frame = {
    pooling: 'pooled' as const,
    columns,
    means: columns.map(() => 0),
    scales: columns.map(() => 1),
  };
  return new SiteRows(source, { position: 0, sites: 1, minGroupRows: 5 }).standardize(frame);
}

const paramsOf = ({ queries }, name) =>
  queries.filter(({ statistic }) => statistic.name === name).map(({ params }) => params);

describe('the Dantzig selector', () => {
  it('is soft thresholding for the identity', () => {
    const { primal } = dantzigSolver(identity(3))(Float64Array.of(0.5, -0.3, 0.1), 0.2);
    expectClose(full(primal, 3), [0.3, -0.1, 0], 1e-15);
  });

  it('has a dual that proves it optimal, also with few rows and copied columns', () => {
    const design = fc.record({
      seed: fc.nat(),
      rows: fc.integer({ min: 3, max: 25 }),
      size: fc.integer({ min: 4, max: 25 }),
      share: fc.constantFrom(0, 0.02, 0.2, 0.7, 1.1),
      copies: fc.boolean(),
    });
    const property = fc.property(design, ({ seed, rows, size, share, copies }) => {
      const random = Random.seeded(seed, 'dantzig');
      const z = new Matrix(
        range(rows).map(() => {
          const common = random.normal();
          const row = [...random.normals(size)].map((value) => value + common);
          return copies ? row.with(0, -row[1]).with(2, row[1] + row[3]) : row;
        }),
      );
      const s = z.transpose().mmul(z).div(rows);
      const u = Matrix.rowVector([...random.normals(rows)])
        .mmul(z)
        .div(rows);
      const bound = share * u.clone().abs().max();
      const { primal, dual, status } = solve(s, u.to1DArray(), bound);
      const [theta, multiplier] = [primal, dual].map((each) => Matrix.rowVector(full(each, size)));
      expect(status).toBe('optimal');
      expect(theta.mmul(s).sub(u).abs().max()).toBeLessThan(bound + 1e-8);
      expect(multiplier.mmul(s).abs().max()).toBeLessThan(1 + 1e-8);
      expect(multiplier.dot(u) - bound * multiplier.clone().abs().sum()).toBeCloseTo(theta.abs().sum(), 7);
    });
    fc.assert(property, { seed: 1, numRuns: 80 });
  });

  it('reports the least feasible bound, its cap, and numbers that are not finite', () => {
    expect(solve(Matrix.ones(2, 2), [1, 0], 0.1)).toMatchObject({ status: 'infeasible', bound: 0.5 });
    expect(solve(Matrix.eye(3), [3, 2, 1], 0, 1).status).toBe('unfinished');
    expect(() => solve(Matrix.eye(2), [NaN, 1], 0.1)).toThrow(/Dantzig/);
  });

  it.each([undefined, { seed: 3, count: 2, index: 1 }])(
    'is the same from a working set, in the fold %j',
    async (fold) => {
      const wide = pooled(sites({ sizes: [60], truth: [sparseDirection(80, { 1: 1, 4: -1 })] }));
      const site = siteOf(wide.x, wide.y);
      const inside = (_, i) => !fold || foldLabels(site, fold)[i] === fold.index;
      const slices = wide.y.map((value) => CUTS.filter((cut) => value > cut).length).filter(inside);
      const { s, u } = moments(wide.x.filter(inside), slices);
      const counts = range(3).map((h) => slices.filter((label) => label === h).length);
      const fetched = [];
      const federation = {
        sum(statistic, params) {
          if (statistic.name.endsWith('rows')) fetched.push(...params.of);
          return Promise.resolve(statistic.compute(site, statistic.params.parse(params)));
        },
      };
      const slicing = { shared: { cuts: CUTS, slices: range(3) }, counts };
      const half = fold && { fold, counts, rows: slices.length };
      const sample = await Sample.gather(
        { federation, rows: 60 } as never,
        slicing as never,
        range(80),
        half,
      );
      expectClose(sample.sliceTerms.data, u.to1DArray(), 1e-12);
      const { primal, status } = await workingSetDantzig(sample, Float64Array.from(u.getColumn(0)), 0.06, {
        batch: 4,
      });
      expect(status).toBe('optimal');
      expectClose(full(primal, 80), full(solve(s, u.getColumn(0), 0.06).primal, 80), 1e-9);
      expect(fetched.length).toBeGreaterThan(4);
      expect(fetched.length).toBeLessThan(50);
    },
  );
});

describe('the scores', () => {
  const { s, u, shares } = moments(x, labels);
  const unit = Math.sqrt(Math.log(6) / 180);
  const scored = async (options) => scoresOf(await run(data, { cuts: CUTS, tune: 'top', ...options }));

  it('are squared correlations with the slice, for independence and two slices', async () => {
    const z = standardized(x.map((row, i) => [...row, Number(y[i] > 0)]));
    const expected = range(6).map((j) => (z.getColumnVector(j).dot(z.getColumnVector(6)) / 180) ** 2);
    expectClose(await scored({ utility: 'independence', cuts: [0] }), expected, 1e-8);
  });

  it.each(['dantzig', 'clime'])('are the diagonal of S⁻¹ΛS⁻¹ for %s without a bound', async (utility) => {
    expectClose(await scored({ utility, rho: 0 }), utilities(inverse(s).mmul(u), shares), 1e-7);
  });

  it("use each slice's own bound for dantzig", async () => {
    const alpha = shares.map((p, h) =>
      full(solve(s, u.getColumn(h), 0.5 * unit * Math.sqrt(p * (1 - p))).primal, 6),
    );
    expectClose(await scored({}), utilities(new Matrix(alpha).transpose(), shares), 1e-7);
  });

  it('use the smaller of two mirrored entries for clime', async () => {
    const raw = range(6).map((j) => full(solve(s, Matrix.eye(6).getRow(j), 1.2 * unit).primal, 6));
    const omega = raw.map((row, i) =>
      row.map((value, j) => (Math.abs(value) < Math.abs(raw[j][i]) ? value : raw[j][i])),
    );
    expectClose(await scored({ utility: 'clime' }), utilities(new Matrix(omega).mmul(u), shares), 1e-7);
  });

  it('need no large matrix on a wide table', async () => {
    const wide = sites({ sizes: [50], truth: [sparseDirection(1600, { 1: 1 })] });
    for (const utility of ['independence', 'dantzig']) {
      const { queries } = await recordFit(wide, {
        method: 'marginal-sir',
        utility,
        tune: 'top',
        slices: 2,
      });
      const longest = Math.max(...queries.map(({ statistic, params }) => statistic.length(params)));
      expect(longest).toBeLessThanOrEqual(utility === 'dantzig' ? 300 * 900 : 4 * 1600);
    }
  });
});

describe('the kept columns', () => {
  /** Errors of a plain LDA, trained on some rows and judged on the rest. */
  function plainErrors(columns, training) {
    const rows = x.map((row) => columns.map((j) => row[j]));
    const groups = range(3).map((h) => new Matrix(rows.filter((_, i) => training[i] && labels[i] === h)));
    const within = groups.map((g) => g.clone().center('column')).map((g) => g.transpose().mmul(g));
    const precision = inverse(within.reduce((a, b) => a.add(b)).div(sum(groups.map((g) => g.rows))));
    const scores = groups.map((g) => {
      const gaps = new Matrix(rows).subRowVector(g.mean('column'));
      return gaps
        .mmul(precision)
        .mul(gaps)
        .sum('row')
        .map((distance) => Math.log(g.rows) - distance / 2);
    });
    return labels.filter((label, i) => !training[i] && scores.some((other) => other[i] > scores[label][i]))
      .length;
  }

  it.each([false, true])('are judged by a plain LDA on the halves, with rerank=%s', async (rerank) => {
    const options = {
      method: 'marginal-sir',
      utility: 'independence',
      tune: 'cv-size',
      cuts: CUTS,
      splits: 1,
      seed: 1,
      rerank,
    };
    const [{ fold }] = paramsOf(await recordFit(data, options), 'discriminant-errors');
    const deal = [...foldLabels(siteOf(x, y), fold)];
    const errors = [0, 1].map((half) => {
      const ranked = (_, i) => !rerank || deal[i] === half;
      const { u, shares } = moments(x.filter(ranked), labels.filter(ranked));
      const scores = utilities(u, shares);
      const order = range(6).sort((i, j) => scores[j] - scores[i]);
      return range(6).map((k) =>
        plainErrors(
          order.slice(0, k + 1),
          deal.map((label) => label === half),
        ),
      );
    });
    const expected = range(6).map((k) => (errors[0][k] + errors[1][k]) / 180);
    const { tuning, kept } = (await run(data, options)).diagnostics as never;
    expectClose(
      tuning.points.map(({ score }) => score),
      expected,
      1e-12,
    );
    expect(kept).toHaveLength(1 + expected.indexOf(Math.min(...expected)));
  });

  it('are those above the chosen threshold', async () => {
    const model = await run(data, { tune: 'cv-threshold', splits: 2 });
    const { tuning } = model.diagnostics as never;
    expectClose(
      tuning.points.map(({ value }) => value),
      range(20).map((g) => 0.1 * (g + 1) * Math.sqrt(Math.log(6) / 180)),
      1e-12,
    );
    expect(model.selected).toEqual(names.filter((_, j) => scoresOf(model)[j] >= tuning.chosen));
    expect(model.selected).toEqual(expect.arrayContaining(['x2', 'x5']));
  });

  it('are n / log n by default for independence, and never those that score 0', async () => {
    const wide = sites({ sizes: [60], truth: [sparseDirection(30, { 1: 1 })] });
    expect((await run(wide, { utility: 'independence' })).diagnostics.kept).toHaveLength(14);
    const short = await run(data, { sparsity: 6, rho: 3 });
    expect(short.selected).toEqual(names.filter((_, j) => scoresOf(short)[j] > 0));
    expect(notices(short)).toMatch(/not 6: the others score 0/);
    expect(await run(data, { rho: 100 })).toMatchObject({ dimension: 0, diagnostics: { kept: [] } });
  });

  it("give SIR's directions, also when they are collinear", async () => {
    const collinear = mapRows(data, (row) => row.with(0, row[1] - row[4]));
    const model = await run(collinear, { utility: 'independence', sparsity: 4, dimension: 2 });
    const sir = await fit(collinear, {
      method: 'sir',
      slices: 5,
      dimension: 2,
      features: model.selected,
      masks: false,
    });
    expectClose(loadings(model, model.selected), loadings(sir, model.selected), 1e-8);
    expectClose(
      new Matrix(collinear.flatMap((site) => transform(model, site).to2DArray())).variance('column', {
        unbiased: false,
      }),
      [1, 1],
      1e-8,
    );
    expect(notices(model)).toMatch(/span only 3/);
    const clime = await run(collinear, { utility: 'clime', splits: 1 });
    expect(notices(clime)).toMatch(/bound for "?x1"?, "?x2/);
    expect(clime.diagnostics.converged).toBe(true);
  });

  it('show no direction in noise, though they were picked for it, and two where there are two', async () => {
    const truth = [sparseDirection(100, { 0: 1 }), sparseDirection(100, { 9: 1 })];
    const noise = await run(sites({ sizes: [100], truth, link: (_, e) => e }), { utility: 'independence' });
    expect(noise.dimension).toBe(0);
    const classes = sites({ sizes: [150], truth, link: ([u, v]) => 2 * Number(u > 0) + Number(v > 0) });
    expect((await run(classes, { utility: 'independence' })).dimension).toBe(2);
  });
});

describe('the splits', () => {
  it('differ and agree on enough rows of every slice and level', async () => {
    const rare = mapRows(data, (row, i) => row.with(0, Number(i % 9 === 0)));
    const options = {
      method: 'marginal-sir',
      utility: 'independence',
      tune: 'cv-size',
      cuts: CUTS,
      splits: 8,
      minGroupRows: 8,
      seed: 1,
    };
    const record = await recordFit(rare, options);
    const seeds = (name) => [...new Set(paramsOf(record, name).flatMap(({ fold }) => fold?.seed ?? []))];
    const used = seeds('slice-sums');
    expect(seeds('fold-census')).toHaveLength(8);
    expect(used.length).toBeGreaterThan(1);
    const rows = pooled(rare).x;
    const deals = used.map((seed) => foldLabels(siteOf(rows, y), { seed, count: 2 } as never));
    const groups = [...range(3).map((h) => (i) => labels[i] === h), (i) => rows[i][0] === 1];
    for (const [t, a] of deals.entries())
      for (const b of deals.slice(0, t))
        for (const inGroup of groups)
          for (const agree of [true, false])
            expect(
              range(180).filter((i) => inGroup(i) && (a[i] === b[i]) === agree).length,
            ).toBeGreaterThanOrEqual(8);
    expect(notices(await run(rare, options))).toContain(`Used ${used.length} of 8 splits`);
  });

  it('give way to a criterion when halves would be too small', async () => {
    const model = await run(data, { minGroupRows: 25 });
    expect(notices(model)).toMatch(/information criterion/);
    expect(model.selected).toEqual(['x2', 'x5']);
  });
});

it('says when a path was cut short', async () => {
  expect((await run(data, { maxIterations: 1, tune: 'top' })).diagnostics.converged).toBe(false);
});

it.each([
  [{ tune: 'cv-size', sparsity: 2 }, 'bad-option', /"sparsity" needs tune=top/],
  [{ tune: 'cv-threshold', maxSparsity: 2 }, 'bad-option', /"maxSparsity" needs/],
  [{ utility: 'independence', rerank: true }, 'bad-option', /"rerank" needs/],
  [{ tune: 'top', splits: 2 }, 'bad-option', /"splits" needs/],
  [{ utility: 'independence', rho: 1 }, 'bad-option', /"rho" needs/],
  [{ utility: 'independence', maxIterations: 9 }, 'bad-option', /"maxIterations" needs/],
  [{ sparsity: 7 }, 'bad-option', /6 usable columns/],
  [{ maxSparsity: 100 }, 'too-few-rows', /at most 85 columns/],
  [{ sparsity: 1, dimension: 2 }, 'too-many-directions', /at most 1 column/],
  [{ rho: 100, dimension: 1 }, 'too-many-directions', /span fewer/],
])('refuses %j', (options, code, message) => expectRefusal(() => run(data, options), code, message));

it('has statistics that refuse parameters of the wrong shape', () => {
  const accepts = (weights) =>
    covarianceCombinations.params.safeParse({ columns: [0], of: [0, 1], total: 9, weights }).success;
  expect([[[0.5, -0.5]], [[1]], [[1, 1]]].map(accepts)).toEqual([true, false, false]);
  const common = {
    columns: [0],
    slicing: { cuts: [0], slices: [0, 1] },
    fold: { seed: 1, count: 2, index: 0 },
  };
  const takes = (lengths) =>
    discriminantErrors.params.safeParse({ ...common, rules: [lengths.map(range)] }).success;
  expect([[2, 2], [2], [2, 1], [3, 3]].map(takes)).toEqual([true, false, false, false]);
});
