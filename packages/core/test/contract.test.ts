import fc from 'fast-check';
import { Matrix } from 'ml-matrix';
import { describe, expect, it } from 'vitest';
import { fit, parseModel, transform } from '../src/index.js';
import { METHODS } from '../src/methods/registry.js';
import { loadings, mapRows, pooled, sites } from '../../../test/support/data.js';
import { expectClose } from '../../../test/support/expect.js';

const data = sites({ link: ([u], e) => u + 0.7 * u * u + 0.3 * e });
const NAMES = ['x1', 'x2', 'x3', 'x4', 'x5', 'x6'];

describe.each(METHODS.filter((method) => !method.private).map(({ name }) => name))('%s', (method) => {
  const run = (parts, options) => fit(parts, { method, ...options });

  it('gives the one-site fit for any split, by either aggregation, when pooled', async () => {
    const { x, y } = pooled(data);
    const whole = await run({ x, y }, { pooling: 'pooled' });
    expect(whole.dimension).toBeGreaterThan(0);
    const sizes = fc.array(fc.integer({ min: 10, max: 80 }), { minLength: 1, maxLength: 4 });
    await fc.assert(
      fc.asyncProperty(
        sizes,
        fc.constantFrom('secure-sum', 'fedsvd'),
        fc.boolean(),
        async (counts, aggregation, sorted) => {
          const order = sorted ? [...y.keys()].sort((i, j) => y[i] - y[j]) : [...y.keys()];
          const parts = [...counts, Infinity]
            .map((count) => order.splice(0, count))
            .map((rows) => ({ x: rows.map((i) => x[i]), y: rows.map((i) => y[i]) }));
          const model = await run(parts, { pooling: 'pooled', aggregation });
          expectClose(loadings(model), loadings(whole), 1e-8);
          expectClose(model.eigenvalues, whole.eigenvalues, 1e-8);
        },
      ),
      { numRuns: 8 },
    );
  });

  it('does not depend on the order of sites, columns or rows', async () => {
    const reversed = data.toReversed().map(({ x, y }) => ({
      x: x.toReversed().map((row) => row.toReversed()),
      y: y.toReversed(),
      columns: NAMES.toReversed(),
    }));
    expectClose(loadings(await run(reversed), NAMES), loadings(await run(data)), 1e-8);
  });

  it("does not depend on a column's unit or offset", async () => {
    const units = [1e-9, 1e12, 3, 1e-3, 1e5, 1];
    const model = await run(mapRows(data, (row) => row.map((value, j) => (value + 10 * j) * units[j])));
    expectClose(
      loadings(model).map((loading, p) => loading * units[p % 6]),
      loadings(await run(data)),
      1e-8,
    );
  });

  it('gives the same model with masks off, by fedsvd, and from matrices', async () => {
    const model = await run(data);
    expect(await run(data, { masks: false })).toEqual(model);
    expect(await run(data.map(({ x, y }) => ({ x: new Matrix(x), y: Matrix.columnVector(y) })))).toEqual(
      model,
    );
    expectClose(loadings(await run(data, { aggregation: 'fedsvd' })), loadings(model), 1e-8);
  });

  it('writes a model that loads, runs again, has fixed signs and transforms rows', async () => {
    const model = await run(data, { dimension: 2, exclude: ['x1'] });
    expect(parseModel(JSON.stringify(model))).toEqual(model);
    expect(
      await fit(data, { method: model.method, response: model.response, seed: model.seed, ...model.options }),
    ).toEqual(model);
    expect(model.eigenvalues).toEqual(model.eigenvalues.toSorted((a, b) => b - a));
    for (const direction of model.directions) {
      const standardized = direction.map((loading, j) => loading * model.scale[j]);
      expect(Math.max(...standardized)).toBeGreaterThan(-Math.min(...standardized));
    }
    const expected = new Matrix(data[0].x.map((row) => row.slice(1)))
      .subRowVector(model.center)
      .mmul(new Matrix(model.directions).transpose());
    expectClose(transform(model, data[0].x).to1DArray(), expected.to1DArray(), 1e-12);
  });

  it('reports each round, and stops at the round in which it is aborted', async () => {
    const seen = [];
    const model = await run(data, { onProgress: (progress) => seen.push(progress) });
    expect(seen.map(({ round }) => round)).toEqual(seen.map((_, i) => i + 1));
    expect(seen.at(-1)).toMatchObject({ round: model.diagnostics.rounds, bytes: model.diagnostics.bytes });
    for (let last = 1; last <= seen.length; last++) {
      const controller = new AbortController();
      let rounds = 0;
      const onProgress = () => ++rounds === last && controller.abort();
      await expect(run(data, { signal: controller.signal, onProgress })).rejects.toMatchObject({
        name: 'AbortError',
      });
      expect(rounds).toBe(last);
    }
  });

  it('can be aborted from a timer', async () => {
    await expect(run(data, { signal: AbortSignal.timeout(1) })).rejects.toMatchObject({
      name: 'TimeoutError',
    });
  });
});
