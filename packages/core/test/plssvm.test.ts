import fc from 'fast-check';
import { correlation, EigenvalueDecomposition, Matrix, solve } from 'ml-matrix';
import { describe, expect, it } from 'vitest';
import { recordRefusal } from '../../../test/contract/replay.js';
import { expectRefusal, mapRows, notices, pooled, sites } from '../../../test/support/data.js';
import { expectClose } from '../../../test/support/expect.js';
import { encodeTable } from '../src/data/encode.js';
import { inProcessTransport } from '../src/site/in-process.js';
import { runFit } from '../src/fit/run.js';
import { siteRules } from '../src/fit/site-rules.js';
import { assemble } from '../src/fit/simulate.js';
import { fit, transform } from '../src/index.js';
import { fitMachine } from '../src/methods/machines/shared/fit-machine.js';
import { MACHINE_STATISTICS } from '../src/methods/machines/shared/options.js';
import { cutTasks } from '../src/methods/machines/shared/problem.js';
import { pooledSlices } from '../src/toolkit/slicing.js';

const method = 'plssvm';
const cuts = [-0.6, 0.1, 0.8];
const FIXED = { method, cuts, dimension: 2, masks: false };
const run = (data, more) => fit(data, { ...FIXED, ...more });
const add = (resume, data) => fit(data, { resume, masks: false });
const remove = (resume, data) => fit(data, { resume, update: 'remove', masks: false });

/** Uncentred, and with other means and spreads in each batch. */
const [A, B, C] = [1, 2, 3].map((seed) =>
  pooled(
    mapRows(sites({ seed, sizes: [80, 80] }), (row) =>
      row.map((value, j) => 30 + value * (1 + (j * seed) / 9)),
    ),
  ),
);
const where = ({ x, y }, keep) => ({
  x: x.filter((_, i) => keep(i, y[i])),
  y: y.filter((v, i) => keep(i, v)),
});
const half = (data, which) => where(data, (i) => i % 2 === which);
const [first, both] = await run(A).then(async (model) => [model, await add(model, B)]);

function expectSame(model, expected) {
  const signed = ({ directions }) => directions.flatMap((v) => v.map((value) => value * Math.sign(v[1])));
  expect(model.rows).toBe(expected.rows);
  expectClose(signed(model), signed(expected), 1e-10);
  expectClose(model.eigenvalues, expected.eigenvalues, 1e-10);
}

/** The eigenpairs of the sum of β β′, from ridgeless regressions of each column of labels on standardised columns. */
function regressions({ x }, labels) {
  const z = new Matrix(x).center('column');
  z.divRowVector(z.standardDeviation('column', { unbiased: false }));
  const slopes = solve(z, new Matrix(labels).center('column')).mul(0.5);
  const eigen = new EigenvalueDecomposition(slopes.mmul(slopes.transpose()), { assumeSymmetric: true });
  return { values: eigen.realEigenvalues.toReversed(), top: eigen.eigenvectorMatrix.getColumn(5) };
}

describe('plssvm', () => {
  it('is least squares on the labels of each cut, or of each class', async () => {
    const classes = A.y.map((y) => (y < -0.6 ? 'a' : y < 0.8 ? 'c' : 'b'));
    for (const [model, labels] of [
      [first, A.y.map((y) => cuts.map((cut) => (y > cut ? 1 : -1)))],
      [
        await run({ ...A, y: classes }, { cuts: undefined }),
        classes.map((y) => [...'abc'].map((name) => (y === name ? 1 : -1))),
      ],
    ]) {
      const { values, top } = regressions(A, labels);
      expectClose(model.eigenvalues, values.slice(0, model.eigenvalues.length), 1e-10);
      const ours = model.directions[0].map((value, j) => value * model.scale[j]);
      const ratios = (v) => v.map((value) => value / v[1]);
      expectClose(ratios(ours), ratios(top), 1e-9);
    }
  });

  it.each(['mm', 'newton'])('is what the engine gives with the squared loss, by %s', async (solver) => {
    const options = { ...FIXED, cost: 3, dimension: 'auto' };
    const { tables, schema, plan } = assemble(A, options);
    plan.method = {
      ...plan.method,
      resumable: undefined,
      statistics: [...new Set([...plan.method.statistics, ...MACHINE_STATISTICS])],
      async fit(context, given) {
        const slicing = await pooledSlices(context, given);
        const machine = { slicing, tasks: cutTasks(slicing, 'squared', given.cost) };
        return fitMachine(context, machine, { ...given, solver, maxIterations: 50 });
      },
    };
    const rules = { ...siteRules(plan, schema, 1), masks: false };
    const transport = inProcessTransport([encodeTable(tables[0], schema)], rules);
    const [engine, closed] = [await runFit(transport, schema, plan, { notices: [] }), await run(A, options)];
    expectClose(engine.directions.flat(), closed.directions.flat(), 1e-7);
    expectClose(engine.eigenvalues, closed.eigenvalues, 1e-7);
    expectClose(engine.diagnostics.ladle, closed.diagnostics.ladle, 1e-6);
    // The start, and one step.
    if (solver === 'mm') expect(engine.diagnostics.iterations).toBe(2);
  });

  it('does not depend on the cost, or on an increasing transform of the response', async () => {
    const plain = await run(A, { cuts: undefined });
    const other = await run({ ...A, y: A.y.map(Math.exp) }, { cuts: undefined, cost: 50 });
    expectClose(other.directions.flat(), plain.directions.flat(), 1e-10);
    expect(plain.diagnostics.sliceCounts).toHaveLength(8);
  });

  it('finds a symmetric link with a kernel, and then keeps no state', async () => {
    const [data] = mapRows([A], (row) => row.slice(0, 2));
    const y = data.x.map(([u]) => (u - first.center[0]) ** 2);
    const model = await fit({ x: data.x, y }, { method, kernel: 'polynomial', dimension: 1, masks: false });
    const scores = transform(model, data).to1DArray();
    const pair = new Matrix([scores, y]).transpose();
    expect(Math.abs(correlation(pair).get(0, 1))).toBeGreaterThan(0.95);
    await expectRefusal(() => add(model, data), 'bad-model', /kernel model has no saved state/);
    await expectRefusal(() => run(A, { bandwidth: 2 }), 'bad-option', /no effect/);
  });

  it('picks K from groups where they are large enough, and from normal draws after an update', async () => {
    const truth = [0, 1].map((k) => [0, 1, 2, 3, 4, 5].map((j) => Number(j === k)));
    const link = ([u, v], e) => u / (0.5 + (v + 1) ** 2) + 0.2 * e;
    const [data, more] = [1, 2].map((seed) => pooled(sites({ truth, link, seed, sizes: [1200] })));
    const model = await fit(data, { method, slices: 4, resampling: 'groups', masks: false });
    expect([model.dimension, notices(model)]).toEqual([2, '']);
    const next = await remove(await add(model, more), data);
    expect(next.dimension).toBe(2);
    expect(notices(next)).toMatch(/normal draws/);
    const small = await run(A, { dimension: 'auto', resampling: 'groups' });
    expect(notices(small)).toMatch(/too few for ten groups/);
    expect(small.dimension).toBe(1);
  });
});

describe('adding and removing rows', () => {
  it('gives the fit on the rows that remain, after any sequence', async () => {
    const batches = [A, half(B, 0), half(B, 1), C];
    const walk = async (steps) => {
      let model = first;
      const held = new Set([0]);
      for (const step of steps) {
        if (held.has(step) && held.size === 1) continue;
        model = await (held.has(step) ? remove : add)(model, batches[step]);
        if (!held.delete(step)) held.add(step);
      }
      expectSame(model, await run(pooled([...held].map((step) => batches[step]))));
    };
    const steps = fc.array(fc.integer({ min: 0, max: 3 }), { minLength: 2, maxLength: 6 });
    await fc.assert(fc.asyncProperty(steps, walk), { numRuns: 6, seed: 1 });
  });

  it('removes parts of batches, or all of a slice, and adds by default afterwards', async () => {
    const less = await remove(both, [half(A, 0), half(B, 1)]);
    expect(notices(less)).toMatch(/model of 320 rows, and removed 160 rows/);
    expectSame(await add(less, C), await run(pooled([half(A, 1), half(B, 0), C])));
    const low = (wanted) => where(A, (_, y) => y <= cuts[0] === wanted);
    expectSame(await remove(first, low(true)), await run(low(false), { cuts: cuts.slice(1) }));
  });

  it('gives no loading to a level that has left, and keeps a few rows from being left at one', async () => {
    const [data] = mapRows([A], (row, i) => row.with(0, i < 80 && i % 2 ? 'c' : 'ab'[i % 3 ? 0 : 1]));
    const model = await run(data);
    const less = await remove(
      model,
      where(data, (i) => i < 80),
    );
    expect(less.selected).not.toContain('x1=c');
    expect(notices(less)).toMatch(/no longer vary.*x1=c/);
    await expectRefusal(
      () =>
        remove(
          model,
          where(data, (i) => i < 76),
        ),
      'too-few-rows',
      /level or value/,
    );
  });

  it('refuses a removal that it cannot do', async () => {
    await expectRefusal(() => run(A, { update: 'remove' }), 'bad-option', /needs a model/);
    await expectRefusal(() => remove(first, A), 'too-few-rows', /leave 0 rows/);
    await expectRefusal(() => remove(first, pooled([B, C])), 'bad-data', /fewer than no rows/);
    await expectRefusal(
      () =>
        remove(
          first,
          where(B, (i) => i < 130 && i % 4),
        ),
      'bad-data',
      /not in the model/,
    );
    const many = await add(
      await add(both, C),
      mapRows([A], (row) => row.map((value) => value + 0.1)),
    );
    const wide = mapRows([half(A, 0)], (row) => row.with(2, 30 + 9 * (row[2] - 30)));
    await expectRefusal(() => remove(many, wide), 'bad-data', /variance would be negative/);
    const less = await remove(many, half(A, 0));
    await expectRefusal(() => remove(less, half(A, 0)), 'bad-data', /already been removed/);
    const online = await fit(A, { method: 'online-sparse-sir', solver: 'gram', masks: false });
    await expectRefusal(() => remove(online, B), 'unknown-option', /update/);
  });

  it('removes rows with gaps only as the batch that filled them', async () => {
    const [gapped] = mapRows([B], (row, i) => (i % 9 ? row : row.with(3, null)));
    const model = await add(first, gapped);
    expectSame(await remove(model, gapped), first);
    await expectRefusal(() => remove(model, half(gapped, 0)), 'bad-data', /missing=drop/);
  });
});

describe('a batch that would expose a few rows', () => {
  async function expectRefusedOnCounts(resume, update, data, message) {
    const { queries, refusal } = await recordRefusal(data, { resume, update });
    expect(refusal).toMatchObject({ code: 'too-few-rows', message: expect.stringMatching(message) });
    expect(queries.filter(({ statistic, params }) => statistic.precision(params).step < 1)).toEqual([]);
  }
  const lowest = B.y.toSorted((a, b) => a - b);
  const corrected = { ...B, x: B.x.with(7, B.x[7].with(0, 31)) };

  it('is refused before any value is summed, if it has a thin slice or leaves one', async () => {
    const thin = where(B, (_, y) => y > cuts[0] || y <= lowest[2]);
    await expectRefusedOnCounts(
      first,
      'add',
      thin,
      /4 slices has fewer than 5 rows to add.*spread otherwise/,
    );
    await expectRefusedOnCounts(
      first,
      'add',
      where(B, (i) => i < 12),
      /needs about \d0 rows/,
    );
    await expectRefusedOnCounts(both, 'remove', thin, /fewer than 5 rows to remove/);
    const alone = await remove(both, A);
    const most = where(B, (i, y) => (y <= cuts[0] ? y > lowest[2] : i % 2));
    await expectRefusedOnCounts(alone, 'remove', most, /leave a slice with fewer than 5/);
  });

  it('or if it is nearly an earlier batch, or a run of them', async () => {
    const near = /differ from rows that were added or removed before/;
    await expectRefusedOnCounts(
      both,
      'remove',
      where(B, (i) => i > 0),
      near,
    );
    await expectRefusedOnCounts(
      both,
      'remove',
      where(B, (i, y) => (y <= cuts[2] ? y > lowest[0] : i % 2)),
      near,
    );
    await expectRefusedOnCounts(await remove(both, B), 'add', corrected, near);
    await expectRefusedOnCounts(
      await remove(both, half(B, 0)),
      'remove',
      where(half(B, 1), (i) => i > 1),
      near,
    );
    await expectRefusedOnCounts(
      await add(both, C),
      'remove',
      where(pooled([B, C]), (i) => i > 1),
      near,
    );
  });
});
