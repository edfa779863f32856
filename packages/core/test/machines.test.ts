import fc from 'fast-check';
import { Matrix, SingularValueDecomposition, solve } from 'ml-matrix';
import { describe, expect, it } from 'vitest';
import { expectRefusal } from '../../../test/support/data.js';
import { expectClose } from '../../../test/support/expect.js';
import { fromRows, identity, toRows, unpackTriangle } from '../src/math/linalg/dense.js';
import { distanceCorrelations } from '../src/toolkit/distance-correlation.js';
import { machineLadle } from '../src/methods/machines/shared/dimension.js';
import { drawGroups } from '../src/methods/machines/shared/groups.js';
import { cutTasks, lossSums, pairTasks } from '../src/methods/machines/shared/problem.js';
import { solveTasks } from '../src/methods/machines/shared/solve.js';
import { pooledSlices } from '../src/toolkit/slicing.js';
import { whiten } from '../src/toolkit/whitening.js';
import { ladle } from '../src/toolkit/selectors/ladle.js';
import { LOSS_NAMES, LOSSES } from '../src/methods/machines/shared/losses.js';
import { Random } from '../src/base/random.js';
import { foldLabels } from '../src/data/rows/folds.js';
import { memorySource } from '../src/data/rows/row-source.js';
import { SiteRows } from '../src/data/rows/site-rows.js';
import { machineGradients, machineGroupGradients } from '../src/methods/machines/shared/statistics.js';

const BFGS = { solver: 'bfgs', maxIterations: 3000 };
const dot = (a, b) => a.reduce((total, value, j) => total + value * b[j], 0);
const expectiles = (levels, cost = 1) =>
  levels.map((level) => ({ loss: 'expectile', cost, target: { level } }));

/** Standardised rows at one site, and a record of what is summed. */
function study(
  rows,
  width,
  { minGroupRows = 5, seed = 1, link = ([a, b], e) => a + 0.5 * Math.exp(b / 2) * e } = {},
) {
  const random = Random.seeded(seed, 'machines');
  const drawn = Array.from({ length: rows }, () => [...random.normals(width)]);
  const table = new Matrix(drawn.map((row, i) => [...row, link(row, random.normal(), i)])).center('column');
  table.divRowVector(table.standardDeviation('column', { unbiased: false }));
  const columns = [...Array(width).keys()];
  const column = (j) => Float64Array.from(table.getColumn(j));
  const site = new SiteRows(memorySource(rows, columns.map(column), [column(width)]), {
    position: 0,
    sites: 1,
    minGroupRows,
  }).standardize({ pooling: 'pooled', columns, means: columns.map(() => 0), scales: columns.map(() => 1) });
  const [sums, notices] = [[], []];
  const sum = async (statistic, params) => {
    const total = statistic.compute(site, statistic.params.parse(params));
    expect(total.length).toBe(statistic.length(params));
    expect(Math.max(...total.map(Math.abs))).toBeLessThanOrEqual(statistic.precision(params).bound);
    sums.push({ name: statistic.name, params, total: total.slice() });
    return total;
  };
  const context = {
    ...{
      federation: { sites: 1, sum },
      rows,
      columns,
      names: columns.map((j) => `x${j + 1}`),
      minGroupRows,
      seed,
      dimension: 'auto',
      redundantLevels: 0,
    },
    ...{ response: { type: 'number', mean: 0, scale: 1 }, notice: (text) => notices.push(text), stage() {} },
  };
  const x = table.to2DArray().map((row) => row.slice(0, width));
  const asked = (name) => sums.filter((each) => each.name === name);
  const white = async () => ({ columns, map: await whiten(context) });
  return { context, site, x, y: table.getColumn(width), asked, notices, white };
}

/** Whether a vector is a multiple of one of these. */
const isAmong = (vector, rows) =>
  rows.some((row) => dot(row, vector) ** 2 > (1 - 1e-10) * dot(row, row) * dot(vector, vector));

describe('the losses', () => {
  it.each(LOSS_NAMES)('%s has the derivatives and the bound that it states', (name) => {
    const { value, slope, curvature, maxCurvature } = LOSSES[name];
    const fitted = fc.integer({ min: -400, max: 400 }).map((k) => k / 100 + 0.003);
    fc.assert(
      fc.property(fc.constantFrom(-1, 1), fitted, (t, f) => {
        const derivative = (of) => (of(t, f + 1e-6, 0.3) - of(t, f - 1e-6, 0.3)) / 2e-6;
        expect(slope(t, f, 0.3)).toBeCloseTo(derivative(value), 6);
        expect(curvature(t, f, 0.3)).toBeCloseTo(derivative(slope), 6);
        expect(curvature(t, f, 0.3)).toBeLessThanOrEqual(maxCurvature(0.3));
      }),
      { seed: 1, numRuns: 40 },
    );
  });

  it.each(['squared', 'dwd', 'logistic'])('%s starts at the best intercept', (name) => {
    const { slope, intercept } = LOSSES[name];
    expect(3 * slope(1, intercept(3, 11), 0) + 11 * slope(-1, intercept(3, 11), 0)).toBeCloseTo(0, 12);
  });

  it('does not overflow', () => expect(LOSSES.logistic.value(-1, 1000, 0)).toBe(1000));
});

describe('the solvers', () => {
  it('give the closed form of the squared loss, by mm in one step', async () => {
    const { context, x, y, white } = study(60, 3);
    const [features, slicing] = [await white(), await pooledSlices(context, { cuts: [0.2] })];
    const problem = { features, slicing, tasks: cutTasks(slicing, 'squared', 3) };
    const { slopes, iterations } = await solveTasks(context, problem, { ...BFGS, solver: 'mm' });
    const plain = solve(new Matrix(x), Matrix.columnVector(y.map((value) => (value > 0.2 ? 1 : -1))));
    expectClose(
      new Matrix(toRows(slopes)).mmul(new Matrix(toRows(features.map))).to1DArray(),
      plain.mul(0.75).to1DArray(),
      1e-10,
    );
    expect(iterations).toBe(2);
  });

  it.each(['dwd', 'logistic'].flatMap((loss) => ['bfgs', 'newton', 'mm'].map((solver) => [loss, solver])))(
    'reach a stationary point of %s on pairs of slices, by %s',
    async (loss, solver) => {
      const { context, x, y, white } = study(60, 3, { minGroupRows: 1 });
      const [features, slicing] = [await white(), await pooledSlices(context, { cuts: [-0.4, 0.4] })];
      const problem = { features, slicing, tasks: pairTasks(slicing, loss, 2).slice(1, 2) };
      const { points, converged } = await solveTasks(context, problem, { ...BFGS, solver });
      const gradient = [...points[0]].map((value, j) => (j > 0 ? 2 * value : 0));
      x.forEach((row, i) => {
        if (Math.abs(y[i]) < 0.4) return;
        const a = [1, ...toRows(features.map).map((weights) => dot(weights, row))];
        a.forEach(
          (value, j) =>
            (gradient[j] += (2 / 60) * LOSSES[loss].slope(Math.sign(y[i]), dot(a, points[0]), 0) * value),
        );
      });
      expect(converged).toBe(true);
      expect(Math.hypot(...gradient)).toBeLessThan(1e-8);
    },
  );

  it('say when the cap stopped them', async () => {
    const { context, white } = study(60, 3);
    const problem = { features: await white(), tasks: expectiles([0.3]) };
    expect(await solveTasks(context, problem, { ...BFGS, maxIterations: 2 })).toMatchObject({
      converged: false,
      iterations: 2,
    });
  });

  it('weight the groups of a deal', async () => {
    const { context, site, y } = study(60, 2);
    const [deal, weights] = [{ seed: 1, count: 3 }, [2, 0, 1]];
    const tasks = [{ ...expectiles([0.5])[0], weights }];
    const [{ loss }] = await lossSums(context, { features: { columns: [0] }, tasks, deal }, [
      new Float64Array(2),
    ]);
    expect(loss).toBeCloseTo(
      dot(
        y,
        y.map((value, i) => value * weights[foldLabels(site, deal)[i]]),
      ) / 120,
      12,
    );
  });

  it('are refused tasks whose shapes disagree', () => {
    const task = { loss: 'expectile', target: { level: 0.5 }, coefficients: [0, 0] };
    const accepts = (change) =>
      machineGradients.params.safeParse({
        columns: [0],
        total: 9,
        response: { mean: 0, scale: 1 },
        tasks: [{ ...task, ...change }],
      }).success;
    const changes = [
      {},
      { coefficients: [0] },
      { weights: [1, 1] },
      { loss: 'dwd' },
      { loss: 'dwd', target: { cut: 0 } },
    ];
    expect(changes.map(accepts)).toEqual([true, false, false, false, false]);
  });
});

describe('Hessians', () => {
  /** The differences between the sums of a a′ over the rows above each expectile, as the coordinator can form them. */
  async function differences(minGroupRows, solver) {
    const { context, x, asked, white } = study(80, 6, { minGroupRows });
    const problem = { features: await white(), tasks: expectiles([0.2, 0.22, 0.7], 10) };
    const { slopes } = await solveTasks(context, problem, { ...BFGS, solver });
    const rows = x.map((row) => [1, ...row]);
    const all = new Matrix(rows).transpose().mmul(new Matrix(rows));
    const above = asked('machine-hessians').flatMap(({ params, total }) =>
      params.tasks.map(({ target: { level } }, k) =>
        new Matrix(toRows(unpackTriangle(total.subarray(28 * k), 7)))
          .mul(40)
          .sub(Matrix.mul(all, 1 - level))
          .div(2 * level - 1),
      ),
    );
    const found = above.flatMap((a, k) =>
      above.slice(0, k).map((b) => new SingularValueDecomposition(Matrix.sub(a, b))),
    );
    const ranks = found.map(({ diagonal }) => diagonal.filter((value) => value > 1e-8).length);
    const exposed = found.filter(
      (svd, k) => ranks[k] === 1 && isAmong(svd.leftSingularVectors.getColumn(0), rows),
    );
    return { ranks, exposed, slopes };
  }

  it('give a row away without a smallest group, and differ by a whole group with one', async () => {
    const [open, guarded] = [await differences(1, 'newton'), await differences(5, 'newton')];
    expect(open.exposed.length).toBeGreaterThan(0);
    expect(guarded.ranks.length).toBeGreaterThan(0);
    expect(Math.min(...guarded.ranks)).toBeGreaterThanOrEqual(5);
    expectClose(guarded.slopes.data, open.slopes.data, 1e-7);
  });

  it.each(['bfgs', 'mm'])('are not summed by %s', async (solver) =>
    expect((await differences(5, solver)).ranks).toEqual([]),
  );

  it("of DWD differ by a whole group's change of piece", async () => {
    const fewestChanges = async (minGroupRows) => {
      const { context, x, y, asked, white } = study(80, 3, { minGroupRows });
      const cuts = [-0.5, 0, 0.5];
      const slicing = await pooledSlices(context, { cuts });
      await solveTasks(
        context,
        { features: await white(), slicing, tasks: cutTasks(slicing, 'dwd', 10) },
        { ...BFGS, solver: 'newton' },
      );
      const pieces = asked('machine-hessians')
        .flatMap(({ params }) => params.tasks)
        .map(({ target, coefficients }) =>
          x.map((row, i) => Math.sign(y[i] - cuts[target.cut]) * dot([1, ...row], coefficients) > 0.5),
        );
      expect(pieces.length).toBeGreaterThan(2);
      return Math.min(
        ...pieces.flatMap((a, k) =>
          pieces.slice(0, k).map((b) => a.filter((piece, i) => piece !== b[i]).length),
        ),
      );
    };
    expect(await fewestChanges(1)).toBeLessThan(5);
    expect(await fewestChanges(5)).toBeGreaterThanOrEqual(5);
  });
});

describe('gradients', () => {
  it('give away a lone row above the mean without a smallest group, and are not summed with one', async () => {
    const run = async ({ context, white }) =>
      solveTasks(context, { features: await white(), tasks: expectiles([0.5, 0.9]) }, BFGS);
    const [open, guarded] = [1, 5].map((minGroupRows) =>
      study(40, 4, { minGroupRows, link: (_, e, i) => (i === 7 ? 1e4 : e) }),
    );
    await run(open);
    const [{ total }] = open.asked('machine-gradients');
    expect(
      isAmong(
        [3, 4, 5, 6].map((j) => total[7 + j] - 0.2 * total[j]),
        [open.x[7]],
      ),
    ).toBe(true);
    await expectRefusal(() => run(guarded), 'bad-data', /one side of the response's mean/);
    expect(guarded.asked('machine-gradients')).toEqual([]);
  });

  it('stop short of an expectile with few rows above it, and say so', async () => {
    const { context, x, y, asked, notices, white } = study(60, 3);
    const { converged } = await solveTasks(
      context,
      { features: await white(), tasks: expectiles([0.5, 0.995]) },
      BFGS,
    );
    expect(converged).toBe(false);
    expect(notices.join()).toMatch(/1 of 2 fits stopped short/);
    const tried = asked('machine-gradients').flatMap(({ params }) => params.tasks);
    expect(tried).not.toEqual([]);
    for (const { coefficients } of tried) {
      const above = x.filter((row, i) => y[i] > dot([1, ...row], coefficients)).length;
      expect(above === 0 || above >= 5).toBe(true);
    }
  });
});

describe('the ladle', () => {
  async function choose(given, resampling) {
    const { context, white } = given;
    const problem = { features: await white(), tasks: expectiles([0.2, 0.5, 0.8]) };
    return machineLadle(context, problem, await solveTasks(context, problem, BFGS), {
      resampling,
      replicates: 40,
    });
  }

  it('follows its formula', () => {
    const turned = fromRows([
      [1, 0, 0],
      [0, 0.6, 0.8],
    ]);
    const { dimension, scores } = ladle({ values: Float64Array.of(6, 2, 1), vectors: identity(3) }, [
      identity(3),
      turned,
    ]);
    expectClose(scores, [0.6, 0.2, 0.2 / 1.2 + 0.1], 1e-12);
    expect(dimension).toBe(1);
  });

  it.each(['normal', 'groups'])('finds 0, 1 and 2 directions with %s replicates', async (resampling) => {
    const links = [(_, e) => e, ([a], e) => a + e / 2, ([a, b], e) => a + (b > 0 ? 2 : 0.1) * e];
    for (const [dimension, link] of links.entries())
      expect(await choose(study(1000, 5, { link }), resampling)).toMatchObject({ dimension });
  });

  it('gives away a row that is alone in its group, and so needs groups of the smallest size', async () => {
    const [guarded, large] = [study(30, 4), study(600, 4)];
    for (const each of [guarded, large]) await choose(each, 'groups');
    const name = machineGroupGradients.name;
    const [{ params: unchecked }] = guarded.asked('machine-noise');
    const open = Array.from({ length: 20 }, (_, index) =>
      machineGroupGradients.compute(guarded.site, { ...unchecked, fold: { seed: 1, count: 20, index } }),
    );
    expect(open.some((total) => isAmong(total.subarray(0, 4), guarded.x))).toBe(true);
    expect(guarded.asked(name)).toEqual([]);
    expect(guarded.notices.join()).toMatch(/normal draws/);
    const sizes = large.asked(name).map(({ params }) => large.site.sample(params.fold).count);
    expect(sizes).toHaveLength(20);
    expect(Math.min(...sizes)).toBeGreaterThanOrEqual(5);
  });

  it('keeps the smallest group in each slice of each group', async () => {
    const { context } = study(600, 2);
    const groupsFor = async (cuts) =>
      drawGroups(context, context.columns, await pooledSlices(context, { cuts }));
    expect(Math.min(...(await groupsFor([0])).flatMap(({ counts }) => counts))).toBeGreaterThanOrEqual(5);
    expect(await groupsFor([0, 1.5])).toBeUndefined();
  });
});

describe('the distance correlation', () => {
  it('is the ratio of U-centred sums', async () => {
    const { context, x, y } = study(12, 2);
    const centred = (distance) => {
      const all = new Matrix(x.map((_, i) => x.map((_, j) => distance(i, j))));
      const sums = all.sum('row');
      return x.flatMap((_, i) =>
        x.map((_, j) => (i === j ? 0 : all.get(i, j) - (sums[i] + sums[j]) / 10 + all.sum() / 110)),
      );
    };
    const a = centred((i, j) => Math.abs(y[i] - y[j]));
    const e = centred((i, j) => Math.hypot(x[i][0] - x[j][0], x[i][1] - x[j][1]));
    expectClose(
      await distanceCorrelations(context, [identity(2)]),
      [dot(a, e) / Math.sqrt(dot(a, a) * dot(e, e))],
      1e-12,
    );
  });

  it('is 1 for the response itself at a site with capped pairs, and undefined at one below the smallest group', async () => {
    const first = [fromRows([[1, 0]])];
    expectClose(await distanceCorrelations(study(900, 2, { link: ([a]) => a }).context, first), [1], 1e-12);
    expect(await distanceCorrelations(study(8, 2, { minGroupRows: 9 }).context, first)).toBeUndefined();
  });
});
