import fc from 'fast-check';
import { EigenvalueDecomposition, inverse, Matrix } from 'ml-matrix';
import { describe, expect, it } from 'vitest';
import { fit, transform } from '../src/index.js';
import { fromRows } from '../src/math/linalg/dense.js';
import { subspaceDistance } from '../src/math/linalg/subspace.js';
import { naturalOrder } from '../src/methods/machines/pdwd/blocks.js';
import { ownFit } from '../src/methods/machines/pdwd/own-fit.js';
import { LOSSES } from '../src/methods/machines/shared/losses.js';
import { memorySource } from '../src/data/rows/row-source.js';
import { SiteRows } from '../src/data/rows/site-rows.js';
import { sparseDirection } from '../src/fit/synthetic.js';
import { recordFit, recordRefusal, thinSums } from '../../../test/contract/replay.js';
import { expectRefusal, mapRows, notices, pooled, sites } from '../../../test/support/data.js';
import { expectClose } from '../../../test/support/expect.js';

const BASE = { method: 'pdwd', masks: false, slices: 3, dimension: 1 };
const run = (parts, options) => fit(parts, { ...BASE, ...options });
const data = sites({ sizes: [60, 60, 120], link: ([u], e) => u + e });
const all = pooled(data);
const gap = (a, b) => subspaceDistance(fromRows(a), fromRows(b));
const standardized = ({ directions, scale }) => directions.map((each) => each.map((b, j) => b * scale[j]));

const covariance = (x) => x.clone().center('column').transpose().mmul(x).div(x.rows);
const z = new Matrix(all.x)
  .center('column')
  .divRowVector(covariance(new Matrix(all.x)).diag().map(Math.sqrt));
const eigen = (matrix) => new EigenvalueDecomposition(matrix, { assumeSymmetric: true });
const top = (matrix) => eigen(matrix).eigenvectorMatrix.getColumn(matrix.rows - 1);

function thirds(y) {
  const sorted = y.toSorted((a, b) => a - b);
  return y.map((value) => Math.floor((3 * sorted.indexOf(value)) / y.length));
}
const lvr = (y) => [0, 1].map((cut) => thirds(y).map((h) => (h > cut ? 1 : -1)));
const ova = (y) => [0, 1, 2].map((s) => thirds(y).map((h) => Number(h === s) - Number(h === (s + 1) % 3)));

/** The sum of β β′, by plain descent on the objective in the inputs' own coordinates. */
function plainMatrix(inputs, labelSets, cost = 1) {
  const [x, sigma] = [inputs.clone().center('column').to2DArray(), covariance(inputs)];
  const [rows, precision] = [sigma.to2DArray(), inverse(sigma).to2DArray()];
  const dot = (a, b) => a.reduce((total, value, j) => total + value * b[j], 0);
  const slopes = labelSets.map((labels) => {
    let [alpha, beta] = [0, x[0].map(() => 0)];
    for (let step = 0; step < 300; step++) {
      const gradient = rows.map((row) => 2 * dot(row, beta));
      let level = 0;
      labels.forEach((t, i) => {
        const u = t * (alpha + dot(x[i], beta));
        const slope = (cost * t * (u <= 0.5 ? -1 : -1 / (4 * u * u))) / x.length;
        level += slope;
        for (let j = 0; j < beta.length; j++) gradient[j] += slope * x[i][j];
      });
      alpha -= level / (2 * cost);
      beta = beta.map((value, j) => value - dot(precision[j], gradient) / (2 + 4 * cost));
    }
    return beta;
  });
  return new Matrix(slopes).transpose().mmul(new Matrix(slopes));
}

describe('pdwd', () => {
  it('has a loss whose pieces meet with the same slope', () => {
    for (const f of [0.5 - 1e-12, 0.5 + 1e-12])
      expectClose([LOSSES.dwd.value(1, f, 0), LOSSES.dwd.slope(1, f, 0)], [0.5, -1], 1e-10);
  });

  it.each([
    ['lvr', lvr],
    ['ova', ova],
  ])('matches plain descent with scheme=%s', async (scheme, labels) => {
    const model = await run(data, { scheme, cost: 5 });
    expect(gap(standardized(model), [top(plainMatrix(z, labels(all.y), 5))])).toBeLessThan(1e-4);
  });

  it('reaches one minimum with every solver', async () => {
    const { directions } = await run(data, { cost: 1 });
    for (const solver of ['newton', 'mm'])
      expectClose((await run(data, { cost: 1, solver })).directions[0], directions[0], 1e-6);
  });

  it('pairs classes, so that their names do not matter', async () => {
    const named = (names) => ({ x: all.x, y: thirds(all.y).map((h) => names[h]) });
    const { directions } = await run(data, { scheme: 'ova' });
    for (const names of ['abc', 'bac'])
      expectClose((await run(named(names))).directions[0], directions[0], 1e-6);
  });

  it('sees a symmetric link through a kernel', async () => {
    const draw = (seed) => sites({ link: ([u], e) => u * u + 0.1 * e, shift: 0, seed });
    const model = await run(draw(1), { kernel: 'gaussian', features: ['x2', 'x5'] });
    const fresh = pooled(draw(2));
    const pairs = covariance(transform(model, fresh).addColumn(thirds(fresh.y)));
    expect(pairs.get(0, 1) ** 2 / (pairs.get(0, 0) * pairs.get(1, 1))).toBeGreaterThan(0.5);
  });

  it.each([
    [{ blockMode: 'raw' }, 'bad-option', /needs "blocks"/],
    [{ blocks: 7 }, 'bad-option', /7 blocks cannot be made of 6/],
    [{ blocks: 2, solver: 'newton' }, 'bad-option', /newton/],
    [{ blocks: 2, kernel: 'gaussian' }, 'bad-option', /kernel=linear/],
    [{ blocks: 2, components: 3 }, 'bad-option', /components/],
    [{ blocks: 2, dimension: 3 }, 'too-many-directions', /2 slopes/],
    [{ combine: 'one-shot', kernel: 'gaussian' }, 'bad-option', /kernel=linear/],
    [{ combine: 'one-shot', cuts: [0] }, 'bad-option', /own cuts/],
    [{ combine: 'one-shot', solver: 'newton' }, 'bad-option', /combine=pooled/],
    [{ combine: 'one-shot', resampling: 'groups' }, 'bad-option', /combine=pooled/],
    [{ scheme: 'ova', slices: 40 }, 'too-large', /at most 30/],
  ])('refuses %j', (options, code, message) => expectRefusal(() => run(data, options), code, message));
});

describe('column blocks', () => {
  it('orders names naturally, however they arrive', () => {
    const names = ['age', 'B2', 'b10', 'x2', 'x10', 'x10_2', 'x10_11', 'y'];
    fc.assert(
      fc.property(fc.shuffledSubarray(names, { minLength: names.length }), (given) => {
        expect(naturalOrder(given).map((j) => given[j])).toEqual(names);
      }),
      { seed: 1, numRuns: 20 },
    );
  });

  it.each(['raw', 'whitened'])('matches two plain stages with blockMode=%s', async (blockMode) => {
    const { eigenvectorMatrix: v, realEigenvalues: values } = eigen(covariance(z));
    const powers = values.map((value) => (blockMode === 'raw' ? 1 : value ** -0.5));
    const root = v.mmul(Matrix.diag(powers)).mmul(v.transpose());
    const kept = new Matrix(
      [0, 3].map((start) => {
        const block = root.subMatrix(0, 5, start, start + 2);
        return block.mmul(Matrix.columnVector(top(plainMatrix(z.mmul(block), lvr(all.y))))).to1DArray();
      }),
    );
    const merged = Matrix.rowVector(top(plainMatrix(z.mmul(kept.transpose()), lvr(all.y)))).mmul(kept);
    const columns = ['age', 'b2', 'b10', 'c', 'dose', 'e'];
    const model = await run(
      data.map((site) => ({ ...site, columns })),
      { blocks: 2, blockMode, cost: 1 },
    );
    expect(gap(standardized(model), merged.to2DArray())).toBeLessThan(1e-4);
    expect(covariance(transform(model, { x: all.x, columns })).get(0, 0)).toBeCloseTo(1, 8);
  });

  it('changes nothing when raw blocks are no wider than K', async () => {
    const blocked = await run(data, { dimension: 2, blocks: 3, blockMode: 'raw' });
    expect(gap(blocked.directions, (await run(data, { dimension: 2 })).directions)).toBeLessThan(1e-6);
  });

  it('sums over no group below the minimum', async () => {
    const small = sites({ sizes: [20, 25] });
    const record = await recordFit(small, { ...BASE, blocks: 2, maxIterations: 3 });
    expect(thinSums(record)).toEqual([]);
  });

  it('takes more columns than rows only when raw', async () => {
    const truth = [sparseDirection(70, { 0: 1, 1: 1 })];
    const wide = sites({ sizes: [60], truth, correlation: 0, shift: 0, link: ([u], e) => u + 0.1 * e });
    const model = await run(wide, { blocks: 7, blockMode: 'raw' });
    expect(gap(model.directions, truth)).toBeLessThan(0.6);
    await expectRefusal(() => run(wide, { blocks: 7 }), 'too-few-rows', /blockMode=raw/);
    await expectRefusal(() => run(wide, { blocks: 70, blockMode: 'raw' }), 'too-few-rows', /"blocks"/);
  });

  it('drops an idle block, and can keep every score of the others', async () => {
    const truth = [sparseDirection(9, { 0: 1 }), sparseDirection(9, { 8: 1 })];
    const quadrants = sites({
      sizes: [300],
      truth,
      correlation: 0,
      shift: 0,
      link: ([u, v]) => 2 * +(u > 0) + +(v > 0),
    });
    const classes = quadrants.map(({ x, y }) => ({ x, y: y.map((value) => 'abcd'[value]) }));
    const model = await run(classes, { dimension: 'auto', blocks: 3, blockMode: 'raw', replicates: 20 });
    expect(model.diagnostics.blocks.map(({ dimension }) => dimension)).toEqual([1, 0, 1]);
    expect(model).toMatchObject({ dimension: 2, selected: ['x1', 'x2', 'x3', 'x7', 'x8', 'x9'] });
  });
});

describe('the one-shot merge', () => {
  const combine = 'one-shot';
  const flat = (site) => ({ ...site, y: site.y.map(() => 1) });

  it("is the mean of the sites' own matrices, weighted by rows", async () => {
    let start = 0;
    const merged = data.reduce(
      (total, { y }) => {
        const own = z.subMatrix(start, (start += y.length) - 1, 0, 5);
        return total.add(plainMatrix(own, lvr(y)).mul(y.length / z.rows));
      },
      Matrix.zeros(6, 6),
    );
    const model = await run(data, { combine, cost: 1, masks: true });
    expect(gap(standardized(model), [top(merged)])).toBeLessThan(1e-4);
    expectClose(model.eigenvalues, eigen(merged).realEigenvalues.toReversed(), 1e-4);
  });

  it.each([{}, { blocks: 2, blockMode: 'raw' }, { blocks: 2 }])(
    'gives the fit of one site when all hold the same rows, with %j',
    async (options) => {
      const [alone, twice] = [
        await run([data[2]], options),
        await run([data[2], data[2]], { ...options, combine }),
      ];
      expect(gap(twice.directions, alone.directions)).toBeLessThan(1e-6);
    },
  );

  it('takes other losses: the middle expectile is a shrunken regression', () => {
    const columns = [0, 1, 2, 3, 4, 5];
    const features = columns.map((j) => Float64Array.from(z.getColumn(j)));
    const source = memorySource(z.rows, features, [Float64Array.from(all.y)]);
    const frame = { pooling: 'pooled', columns, means: columns.map(() => 1), scales: columns.map(() => 1) };
    const { slopes } = ownFit(
      new SiteRows(source, { position: 0, sites: 2, minGroupRows: 5 }).standardize(frame),
      {
        columns,
        total: z.rows,
        machine: { loss: 'expectile', cost: 2, targets: [0.5], slicing: { most: 2, classes: false } },
        response: { mean: 0, scale: 1 },
        solver: 'bfgs',
        maxIterations: 50,
      },
    );
    const regression = inverse(covariance(z)).mmul(z.transpose().mmul(Matrix.columnVector(all.y)));
    expectClose(slopes.data, regression.div(2 * z.rows).to1DArray(), 1e-7);
  });

  it('picks K by vote, and sums nothing else but the matrix and counts', async () => {
    const model = await run(data, { combine, dimension: 'auto', replicates: 20 });
    expect(model.dimension).toBe(1);
    const noise = sites({ sizes: [40, 40, 40], link: (_, e) => e, shift: 0 });
    expect((await run(noise, { combine, dimension: 'auto' })).dimension).toBe(0);
    const { queries } = await recordFit(data, { ...BASE, combine, storeLink: false });
    const own = queries.slice(queries.findIndex(({ statistic }) => statistic.name === 'one-shot-census'));
    const values = own.filter(({ statistic, params }) => statistic.precision(params).step < 1);
    expect(values.map(({ statistic }) => statistic.name)).toEqual(['one-shot-matrix']);
  });

  it('tells of a site that adds nothing, a column that it cannot see, and a fit cut short', async () => {
    const parts = mapRows([data[0], data[1], flat(data[2])], (row, _, site) => row.with(0, site));
    const model = await run(parts, { combine, maxIterations: 2 });
    expect(notices(model)).toMatch(/cannot see their effect: x1[^]*At 1 site the response/);
    expect(model.diagnostics.converged).toBe(false);
  });

  it.each([
    ['one table', [all], 'bad-option', /only one/],
    ['one varying response', [data[0], flat(data[1]), flat(data[2])], 'constant-response', /only one/],
    ['a column of one site', mapRows(data, (row, _, s) => (s ? row.with(2, 0) : row)), 'bad-data', /x3/],
    [
      'a short site',
      sites({ sizes: [12, 30, 30], truth: [sparseDirection(11, { 0: 1 })] }),
      'too-few-rows',
      /1 site has/,
    ],
  ])('refuses %s before it asks for the matrix', async (_, parts, code, message) => {
    const { queries, refusal } = await recordRefusal(parts, { ...BASE, combine });
    await expectRefusal(() => Promise.reject(refusal), code, message);
    expect(queries.map(({ statistic }) => statistic.name)).not.toContain('one-shot-matrix');
  });
});
