import { describe, expect, it } from 'vitest';
import { fit } from '../src/index.js';
import { fromRows } from '../src/math/linalg/dense.js';
import { subspaceDistance } from '../src/math/linalg/subspace.js';
import { drawSites, estimationError, sparseDirection } from '../src/fit/synthetic.js';
import { loadings, notices, pooled, sites, TRUTH } from '../../../test/support/data.js';
import { expectClose } from '../../../test/support/expect.js';

const U = sparseDirection(40, { 3: 1, 17: -0.6, 38: 0.8 });
const V = sparseDirection(40, { 9: -1, 25: 0.7 });
const NAMES = (truth) =>
  truth[0].flatMap((_, j) => (truth.some((direction) => direction[j]) ? [`x${j + 1}`] : []));
const distance = (a, b) => subspaceDistance(fromRows(a.directions), fromRows(b.directions));
const likeliest = (values) => 'abcde'[values.indexOf(Math.max(...values))];
const draw = (truth, link, design) => sites({ truth, link, sizes: [40, 160, 250, 350], ...design });

describe('fedssir with its defaults', () => {
  it.each([
    ['a linear link', [U], ([u], e) => u + e, 0.15],
    ['a skewed response', [U], ([u], e) => Math.exp(u + e), 0.15],
    ['no noise', [U], ([u]) => u ** 3, 0.02],
    ['a symmetric link', [U], ([u], e) => u * u + e, 0.15],
    ['a binary response', [U], ([u], e) => Number(u + e > 0), 0.25],
    ['two classes as text', [U], ([u], e) => (u + e > 0 ? 'ill' : 'well'), 0.25],
    ['two directions', [U, V], ([u, v], e) => u * (1 + v) + e, 0.25],
    ['three unordered classes', [U, V], ([u, v], e) => likeliest([u + e, v, 0.3]), 0.4],
  ])('finds the columns and K for %s', async (_, truth, link, tolerance) => {
    const model = await fit(draw(truth, link));
    expect(model.selected).toEqual(NAMES(truth));
    expect(model.dimension).toBe(truth.length);
    expect(estimationError(model, truth)).toBeLessThan(tolerance);
    expect(model.diagnostics.converged).toBe(true);
    expect(model.diagnostics.rounds).toBeLessThanOrEqual(80);
  });

  it('lets sites have opposite links and far-apart means', async () => {
    let sign = 1;
    const link = () => {
      const own = (sign = -sign);
      return ([u], e) => own * u + e;
    };
    const model = await fit(
      drawSites({ sizes: Array(6).fill(100), truth: [U], correlation: 0.5, shift: 5, link }, 1),
    );
    expect(estimationError(model, [U])).toBeLessThan(0.2);
  });

  it('pools 50 sites of 12 rows', async () => {
    const model = await fit(
      draw([U], ([u], e) => u + e, { sizes: Array(50).fill(12) }),
      { masks: false },
    );
    expect(estimationError(model, [U])).toBeLessThan(0.2);
  });

  it('finds two columns that matter only together', async () => {
    const truth = [sparseDirection(20, { 4: 20, 5: -20 })];
    const model = await fit(draw(truth, ([u], e) => u + e, { correlation: 0.999, shift: 0 }));
    expect(model.selected).toEqual(['x5', 'x6']);
  });

  it('takes many columns in a step', async () => {
    const truth = [Array.from({ length: 60 }, (_, j) => (j % 2 ? 0 : 1 - (j % 4)))];
    const model = await fit(draw(truth, ([u], e) => u + e));
    expect(model.selected).toEqual(NAMES(truth));
    expect(model.diagnostics.rounds).toBeLessThan(30);
  });

  it('screens 3,000 columns without summing their covariance matrix', async () => {
    const truth = [sparseDirection(3000, { 5: 1, 1700: -1, 2999: 1 })];
    const model = await fit(
      draw(truth, ([u], e) => u + e, { sizes: [80, 100, 120] }),
      { masks: false },
    );
    expect(model.selected).toEqual(NAMES(truth));
    expect(model.diagnostics.bytes / model.sites).toBeLessThan((8 * 3000 * 3000) / 2 / 10);
  });

  it('goes beyond three directions by slices', async () => {
    const truth = [0, 5, 10, 15].map((j) => sparseDirection(20, { [j]: 1, [j + 2]: -1 }));
    const model = await fit(
      draw(truth, (indices, e) => likeliest([...indices, 0.8 + e / 2]), { sizes: [500, 700, 800] }),
    );
    expect([model.dimension, model.selected]).toEqual([4, NAMES(truth)]);
  });

  it('finds nothing in pure noise', async () => {
    let found = 0;
    for (let seed = 0; seed < 40; seed++)
      found += (
        await fit(
          draw([U], (_, e) => e, { seed }),
          { masks: false },
        )
      ).dimension;
    expect(found).toBeLessThanOrEqual(2);
  });

  it.each([2, 3, 4])(
    'gives %d directions when asked, and says that the data support one',
    async (dimension) => {
      const model = await fit(
        draw([U], ([u], e) => u + e),
        { dimension },
      );
      expect(model.directions).toHaveLength(dimension);
      expect(notices(model)).toMatch(`support 1 direction, not ${dimension}`);
    },
  );

  it('depends on the response through its ranks alone', async () => {
    const data = sites();
    const warped = data.map((site, i) => ({ ...site, y: site.y.map((value) => Math.exp((i + 1) * value)) }));
    expect((await fit(warped)).directions).toEqual((await fit(data)).directions);
  });
});

describe("the paper's estimator, refine=false", () => {
  const data = draw([U], ([u], e) => u + e);

  it.each(['within', 'pooled'])("gives SIR's span at rho = 0, with %s slices", async (pooling) => {
    const small = sites({ link: ([u], e) => u + u * u + e });
    const convex = await fit(small, { refine: false, rho: 0, dimension: 2, pooling });
    expect(distance(convex, await fit(small, { method: 'sir', dimension: 2, pooling }))).toBeLessThan(1e-4);
  });

  it('takes K from the vote and rho from the lowest held-out error', async () => {
    const model = await fit(data, { refine: false });
    const { votes, path, rho } = model.diagnostics;
    expect(votes.reduce((a, b) => a + b)).toBe(4);
    expect(model.dimension).toBe(1 + votes.indexOf(Math.max(...votes)));
    expect(rho).toBe(path.toSorted((a, b) => a.heldOutError - b.heldOutError)[0].rho);
    expect(path.at(-1).selected).toBeGreaterThan(path[0].selected);
    expect(model.selected).toEqual(expect.arrayContaining(NAMES([U])));
    expect(estimationError(model, [U])).toBeLessThan(0.3);
  });

  it('repeats with a seed, and draws other folds with another', async () => {
    const [a, b, c] = await Promise.all([7, 7, 8].map((seed) => fit(data, { refine: false, seed })));
    expect(b).toEqual(a);
    expect(c.diagnostics.path).not.toEqual(a.diagnostics.path);
  });

  it.each([
    ['classes', { link: ([u], e) => likeliest([u + e, -u, 0.5]) }, {}],
    ['pooled slices', {}, { pooling: 'pooled' }],
    ['fedsvd', {}, { aggregation: 'fedsvd' }],
  ])('holds rows out with %s', async (_, design, options) => {
    const model = await fit(sites(design), { refine: false, ...options });
    expect(model.diagnostics.path.length).toBeGreaterThan(3);
    expect(estimationError(model, TRUTH)).toBeLessThan(0.4);
  });

  it('says so when sites are too small to hold rows out, or rho leaves nothing', async () => {
    expect(notices(await fit(sites({ sizes: Array(8).fill(12) }), { refine: false }))).toMatch(
      'too small to hold rows out',
    );
    const empty = await fit(data, { refine: false, rho: 5 });
    expect([empty.dimension, empty.selected]).toEqual([0, []]);
    expect(notices(empty)).toMatch('A smaller rho');
  });

  it('gives the one-site fit with pooled slices and a given rho', async () => {
    const options = { refine: false, rho: 0.05, pooling: 'pooled' };
    expectClose(loadings(await fit(data, options)), loadings(await fit(pooled(data), options)), 1e-8);
  });
});

describe('site-admm', () => {
  const data = draw([U], ([u], e) => u + e);
  const options = { refine: false, rho: 0.05, dimension: 1 };

  it("solves the coordinator's program at one site", async () => {
    const [central, local] = await Promise.all(
      ['admm', 'site-admm'].map((solver) => fit(pooled(data), { ...options, solver })),
    );
    expect(distance(central, local)).toBeLessThan(1e-3);
  });

  it('takes a round an iteration, and ends sparse and near that solution at several', async () => {
    const model = await fit(data, { ...options, solver: 'site-admm' });
    expect(model.diagnostics.converged).toBe(true);
    expect(model.diagnostics.rounds).toBeGreaterThan(model.diagnostics.iterations);
    expect(model.selected).toEqual(NAMES([U]));
    expect(distance(model, await fit(data, options))).toBeLessThan(0.1);
  });

  it('can start the refinement, and the vote can give it K', async () => {
    const model = await fit(data, { solver: 'site-admm', selector: 'bic' });
    expect(model.diagnostics.votes[0]).toBe(4);
    expect(distance(model, await fit(data))).toBeLessThan(0.02);
  });
});
