import fc from 'fast-check';
import { Matrix, solve } from 'ml-matrix';
import { describe, expect, it } from 'vitest';
import { fit, InputError, parseModel, transform } from '../../packages/core/src/index.js';
import { fromRows, transpose } from '../../packages/core/src/math/linalg/dense.js';
import { subspaceDistance } from '../../packages/core/src/math/linalg/subspace.js';
import { kindOf } from '../../packages/core/src/math/maps/feature-map.js';
import { expectRefusal, loadings, mapRows, notices, pooled } from '../support/data.js';
import { expectClose } from '../support/expect.js';
import { CASES, EXACT_CASES, familyOf, FEATURES } from './cases.js';
import { refusal, refusalOfClasses, refusalOfNumbers } from './outcomes.js';

/** The share of the variance of `target` that a regression on the scores explains. */
function explained(target, scores) {
  const [y, x] = [Matrix.columnVector(target), scores.clone()].map((values) => values.center('column'));
  return (x.mmul(solve(x, y, true)).norm() / y.norm()) ** 2;
}

/** Row by row, from the fields of the model. */
function expansionScores(
  { expansion: { inputs, map, weights, offsets }, features, center, scale },
  { x, columns },
) {
  return x.flatMap((row) => {
    const standardized = inputs.map((name) => {
      const j = features.indexOf(name);
      return [(row[columns.indexOf(name)] - center[j]) / scale[j]];
    });
    const { data } = kindOf(map).evaluate(map, fromRows(standardized));
    return weights.map((each, k) => each.reduce((score, weight, f) => score + weight * data[f], offsets[k]));
  });
}

const SATURATED = {
  bernoulli: (x, limit) => (x ? limit : -limit),
  poisson: (x, limit) => (x ? Math.log(x) : -limit),
};
const MEAN = { bernoulli: (theta) => 1 / (1 + Math.exp(-theta)), poisson: Math.exp };

/** The scores are the projection of the saturated parameters, or else the penalised likelihood is flat at them. */
function expectLatentScores({ latent, directions }, rows, scores) {
  const { rule, families, intercepts, saturation, penalty } = latent;
  const loadings = new Matrix(directions);
  const cells = (value) => new Matrix(rows.map((row, i) => row.map((x, j) => value(x, i, j))));
  if (rule === 'projection') {
    const centered = cells((x, _, j) => SATURATED[families[j]](x, saturation) - intercepts[j]);
    return expectClose(scores.to1DArray(), centered.mmul(loadings.transpose()).to1DArray(), 1e-12);
  }
  const theta = scores.mmul(loadings).addRowVector(intercepts);
  const residuals = cells((x, i, j) => x - MEAN[families[j]](theta.get(i, j)));
  expectClose(
    residuals.mmul(loadings.transpose()).to1DArray(),
    scores.mmul(new Matrix(penalty)).to1DArray(),
    1e-8,
  );
}

describe.each(CASES)('%s', (_, { method, data, options, draw }) => {
  const run = (parts, more) => fit(parts, { ...options, ...more });
  const [fresh] = draw({ sizes: [40], seed: 2 });
  const scores = (model, rows = fresh) => transform(model, rows).to1DArray();
  // What noise is left, and the grid on which a private sum is taken.
  const tolerance = method.private ? 1e-2 : 1e-8;

  it('gives the one-site fit for any split, as closely as it says', async () => {
    const [{ x, y }, [{ columns }]] = [pooled(data), data];
    const pooling = 'pooling' in method.options ? 'pooled' : undefined;
    const whole = await run({ x, y, columns }, { pooling });
    expect(whole.dimension).toBeGreaterThan(0);
    const exact = method.acrossSites === 'exact';
    const compare = async (counts, aggregation, sorted) => {
      const order = sorted && exact ? [...y.keys()].sort((i, j) => y[i] - y[j]) : [...y.keys()];
      const parts = [...counts, Infinity]
        .map((count) => order.splice(0, count))
        .map((rows) => ({ x: rows.map((i) => x[i]), y: rows.map((i) => y[i]), columns }));
      const model = await run(parts, { pooling, aggregation: method.private ? undefined : aggregation });
      if (exact) {
        expectClose(scores(model), scores(whole), tolerance);
        expectClose(model.eigenvalues, whole.eigenvalues, tolerance);
        return;
      }
      const [ours, theirs] = [model, whole].map((each) =>
        transpose(fromRows(transform(each, fresh).to2DArray())),
      );
      expect(subspaceDistance(ours, theirs)).toBeLessThan(method.acrossSites);
    };
    const sizes = fc.array(fc.integer({ min: 10, max: 80 }), { minLength: 1, maxLength: 4 });
    await fc.assert(fc.asyncProperty(sizes, fc.constantFrom('secure-sum', 'fedsvd'), fc.boolean(), compare), {
      numRuns: 5,
      endOnFailure: true,
      examples: [[[60, 110], 'secure-sum', false]],
    });
  });

  it('does not depend on the order of sites or columns, nor, if it is exact, of rows', async () => {
    const turn = (rows) => (method.acrossSites === 'exact' ? rows.toReversed() : rows);
    const reversed = data.toReversed().map(({ x, y, columns }) => ({
      x: turn(x).map((row) => row.toReversed()),
      y: turn(y),
      columns: columns.toReversed(),
    }));
    expectClose(scores(await run(reversed)), scores(await run(data)), tolerance);
  });

  it('writes a model that loads, has fixed signs and transforms new rows', async () => {
    const dimension = Math.min(2, method.maxDimension ?? 2);
    const model = await run(data, { dimension, exclude: ['x1'] });
    const loaded = parseModel(JSON.stringify(model));
    expect(loaded).toEqual(model);
    expect(model).toMatchObject({
      dimension,
      features: FEATURES.slice(1),
      rows: expect.any(Number),
      sites: 3,
    });
    expect(model.eigenvalues).toEqual(model.eigenvalues.toSorted((a, b) => b - a));
    expect(model.expansion?.weights ?? model.directions).toHaveLength(dimension);
    if (model.expansion) {
      expect(model.directions).toEqual([]);
      expect(model.selected.toSorted()).toEqual(model.expansion.inputs.toSorted());
      for (const weights of model.expansion.weights)
        expect(Math.max(...weights) * (1 + 1e-6)).toBeGreaterThan(-Math.min(...weights));
      expectClose(scores(loaded), expansionScores(model, fresh), 1e-9);
      return;
    }
    for (const direction of model.directions) {
      const standardized = direction.map((loading, j) => loading * model.scale[j]);
      expect(Math.max(...standardized)).toBeGreaterThan(-Math.min(...standardized));
    }
    const rows = fresh.x.map((row) => row.slice(1, FEATURES.length));
    expect('latent' in model).toBe('family' in method);
    if (model.latent && model.latent.rule !== 'linear')
      return expectLatentScores(model, rows, transform(loaded, fresh));
    const expected = new Matrix(rows)
      .subRowVector(model.center)
      .mmul(new Matrix(model.directions).transpose());
    expectClose(scores(loaded), expected.to1DArray(), 1e-12);
  });

  it('refuses options and data that it cannot use, and says why', async () => {
    await expectRefusal(() => run(data, { slises: 3 }), 'unknown-option', /no option "slises"/);
    await expectRefusal(() => run(data, { dimension: 40 }), 'too-many-directions', /40/);
    await expectRefusal(() => run(data, { features: ['x1', 'x9'] }), 'unknown-column', /x9/);
    for (const name of Object.keys(method.options))
      await expectRefusal(() => run(data, { [name]: { no: 'value' } }), 'bad-option', name);
    if (!('moreResponses' in method.options)) {
      const twice = data.map((site) => ({ ...site, y: site.y.map((value) => [value, value ** 2]) }));
      await expectRefusal(() => run(twice), 'bad-option', /takes one response/);
    }
  });
});

describe.each(EXACT_CASES)('%s', (name, { method, data, options, draw, variants }) => {
  const run = (parts, more) => fit(parts, { ...options, ...more });
  const withResponse = (change) =>
    data.map((site, s) => ({ ...site, y: site.y.map((y, i) => change(y, i, s)) }));

  if (method.family) {
    it('refuses a column in another unit or with an offset, and a single stray value, by name', async () => {
      const family = familyOf(method);
      const named = 'family' in method.options ? { family } : {};
      for (const convert of [(value) => value * 0.0137, (value) => value - 137])
        await expectRefusal(
          () =>
            run(
              mapRows(data, (row) => row.with(2, convert(row[2]))),
              named,
            ),
          'bad-data',
          /^[^7]*"x3" has other values[^7]*$/,
        );
      // The column would otherwise be left out, as all but constant.
      const stray = family === 'bernoulli' ? 77 : 0.77;
      const slipped = mapRows(data, (row, i, site) => row.with(1, i === 3 && site === 1 ? stray : 0));
      await expectRefusal(() => run(slipped), 'bad-data', /^[^7]*"x2" has other values[^7]*$/);
      const model = await run(data, { dimension: 1, masks: false });
      const strays = { ...data[0], x: [FEATURES.map(() => stray)], y: [0] };
      await expectRefusal(() => transform(model, strays), 'bad-data', /the model needs/);
    });

    it('uses the observed cells only, however the rows are split', async () => {
      const gapped = mapRows(data, (row, i, site) =>
        i % (3 + site) === 0 ? row.with((i >> 2) % 6, null) : row,
      );
      const [split, whole] = [
        await run(gapped, { masks: false }),
        await run({ ...pooled(gapped), columns: FEATURES }),
      ];
      expect(notices(split)).toMatch(/observed cells only/);
      expect(notices(split)).not.toMatch(/Filled|took the pooled mean/);
      expectClose(transform(split, gapped[0]).to1DArray(), transform(whole, gapped[0]).to1DArray(), 1e-8);
    });
  } else
    it("does not depend on a column's unit or offset", async () => {
      const units = [1e-9, 1e12, 3, 1e-3, 1e5, 1];
      const converted = mapRows(data, (row) => row.map((value, j) => (value + 10 * j) * units[j % 6]));
      const [model, plain] = [await run(converted), await run(data)];
      expect(plain.dimension).toBeGreaterThan(0);
      expectClose(transform(model, converted[0]).to1DArray(), transform(plain, data[0]).to1DArray(), 1e-8);
    });

  it('repeats from its own record, with masks off, and from matrices', async () => {
    const model = await run(data, { seed: 7 });
    expect(model.dimension).toBeGreaterThan(0);
    const { response, seed } = model;
    expect(await fit(data, { method: model.method, response, seed, ...model.options, masks: false })).toEqual(
      model,
    );
    const matrices = data.map((site) => ({ ...site, x: new Matrix(site.x), y: Matrix.columnVector(site.y) }));
    expect(await run(matrices, { seed })).toEqual(model);
    const rotated = await run(data, { seed, aggregation: 'fedsvd' });
    expectClose(loadings(rotated), loadings(model), 1e-8);
    if (model.expansion)
      expectClose(transform(rotated, data[0]).to1DArray(), transform(model, data[0]).to1DArray(), 1e-8);
  });

  const supervised = method.responses.length > 0;
  const quickly = (parts, more) => run(parts, { masks: false, ...more });
  const expectRefused = async (parts, more, refused) => {
    const fitting = quickly(parts, more);
    await expect(fitting).rejects.toBeInstanceOf(InputError);
    await expect(fitting).rejects.toMatchObject(refused);
    await expect(fitting).rejects.not.toThrow(/NaN|undefined/);
  };
  /** A model of all rows and these features, with a finite score for each row and direction. */
  const expectModel = async (parts, more, features = FEATURES) => {
    const model = await quickly(parts, more);
    const { x } = pooled(parts);
    expect(model).toMatchObject({ rows: x.length, sites: parts.length, features });
    const scores = transform(model, { x, columns: parts[0].columns });
    expect(scores.to1DArray().filter(Number.isFinite)).toHaveLength(x.length * model.dimension);
    return { model, scores };
  };
  /** It also converges, and has a direction. With a response, the scores hold most of the index x2 − 0.7 x5 that drew it. */
  const expectSignal = async (
    parts,
    more,
    features,
    index = (row) => row[1] - 0.7 * row[4],
    drawn = data,
  ) => {
    const { model, scores } = await expectModel(parts, more, features);
    expect(model.diagnostics.converged).toBe(true);
    expect(model.dimension).toBeGreaterThan(0);
    if (!supervised) return model;
    const u = pooled(drawn).x.map(index);
    // Scores that are not linear in the columns may follow the link instead.
    const targets = model.expansion ? [u, u.map((value) => value + 0.7 * value ** 2)] : [u];
    expect(Math.max(...targets.map((target) => explained(target, scores)))).toBeGreaterThan(0.5);
    return model;
  };
  /** A method that takes no response gives the same directions whatever that column holds. */
  const expectUnmoved = async (parts) =>
    expect((await expectSignal(parts)).directions).toEqual((await quickly(data)).directions);

  it('fits one column', async () => {
    const model = await expectSignal(data, { features: ['x2'] }, ['x2'], (row) => row[1]);
    expect(model.selected).toEqual(['x2']);
    // A kernel's features can hold more directions than there are columns.
    if (!name.startsWith('kernel-')) expect(model.dimension).toBe(1);
  });

  const copied = mapRows(data, (row) => row.with(0, 2 * row[1]).with(2, row[3] + row[4]));
  if (!method.family)
    it('leaves out a copy of a column, and keeps a sum of two', async () => {
      const model = await expectSignal(copied, {}, FEATURES.toSpliced(1, 1));
      expect(notices(model)).toMatch('Left out 1 copy of another column: x2 (of x1).');
    });
  else {
    it('takes a multiple and a sum of columns only as counts', () =>
      method.family === 'bernoulli'
        ? expectRefused(copied, {}, refusal('bad-data', /needs 0 and 1, but "x1", "x3" have other values/))
        : expectSignal(copied));

    it('keeps a copy of a column, and the larger of two', () =>
      expectSignal(mapRows(data, (row) => row.with(0, row[1]).with(2, Math.max(row[3], row[4])))));

    it('fits with empty rows', async () => {
      const model = await expectSignal(mapRows(data, (row, i) => (i % 9 === 0 ? row.map(() => null) : row)));
      // 7, 13 and 19 rows of 6 cells.
      expect(notices(model)).toMatch('filled in nothing for 234 gaps');
    });
  }

  it('fits with gaps, and counts them', async () => {
    const model = await expectSignal(mapRows(data, (row, i) => (i % 7 === 0 ? row.with(i % 6, null) : row)));
    // 9, 16 and 25 at the three sites.
    expect(notices(model)).toMatch(method.family ? 'filled in nothing for 50 gaps' : 'Filled 50 gaps');
  });

  it('fits a category, as a feature for each level', () =>
    expectSignal(
      mapRows(data, (row, i) => row.with(0, 'abc'[i % 3])),
      {},
      ['x1=a', 'x1=b', 'x1=c', ...FEATURES.slice(1)],
    ));

  it('fits ten rows a site, finds no more than they hold, and gives a direction if asked', async () => {
    const few = data.map((site) => ({ ...site, x: site.x.slice(0, 10), y: site.y.slice(0, 10) }));
    // So few rows need not show the one direction of a response, or the two of a table of cells.
    expect((await expectModel(few)).model.dimension).toBeLessThanOrEqual(supervised ? 1 : 2);
    expect((await expectModel(few, { dimension: 1 })).model.dimension).toBe(1);
  });

  it('fits a binary response', () =>
    (supervised ? expectSignal : expectUnmoved)(withResponse((y) => Number(y > 0.5))));

  it('fits three classes, unless it needs a number or two classes', () => {
    const parts = withResponse((y) => (y < 0 ? 'low' : y < 1.5 ? 'middle' : 'high'));
    const refused = refusalOfClasses(method);
    return refused ? expectRefused(parts, {}, refused) : (supervised ? expectSignal : expectUnmoved)(parts);
  });

  // The data are fixed. On other noise, a method would find a direction as often as its test's level allows, about 5%.
  it('finds no direction in noise, or says that the one it must give is idle', async () => {
    const noise = withResponse((_, i, s) => Math.sin(1000 * (i + 0.3 * s)));
    if (!supervised) return expectUnmoved(noise);
    const refused = refusalOfNumbers(method);
    if (refused) return expectRefused(noise, {}, refused);
    const { model } = await expectModel(noise);
    if (!name.endsWith('lasso-sir')) return expect(model.dimension).toBe(0);
    expect(model.dimension).toBe(1);
    expect(notices(model)).toMatch('One direction is kept, and may be noise');
  });

  it.each(variants.filter(({ refused }) => !refused))('fits with $more', async ({ more }) => {
    // Covariances within slices of 20 rows show little, so SAVE needs more of them.
    const parts = draw(name === 'save' ? { sizes: [300, 400, 500] } : {}, more);
    if (more.bandwidth !== 'slice-means') return expectSignal(parts, more, FEATURES, undefined, parts);
    // The docs warn that this bandwidth collapses where, as under this link, slices have like means.
    expect((await expectModel(parts, { ...more, dimension: 1 })).model.dimension).toBe(1);
  });

  it.each(variants.filter(({ refused }) => refused))('refuses $more, and says why', ({ more, refused }) =>
    expectRefused(data, more, refused),
  );

  if ('map' in method.options)
    it('fits the exact kernel on one table', () =>
      expectSignal([{ ...pooled(data), columns: FEATURES }], { map: 'exact', kernel: 'gaussian' }));

  if (supervised && 'family' in method.options)
    it.each([
      ['bernoulli', /only 0 and 1/],
      ['poisson', /only whole numbers from 0/],
    ])('refuses a response outside the %s family', (family, message) =>
      expectRefused(data, { family }, refusal('bad-data', message)),
    );

  it('refuses data of the wrong kind', async () => {
    await expectRefusal(() => run(mapRows(data, (row) => row.map(() => 1))), 'bad-data', /No usable column/);
    await expectRefusal(
      () => run(mapRows(data, (row, i) => row.with(1, i === 3 ? Infinity : row[1]))),
      'bad-data',
      /x2/,
    );
    if (method.responses.length === 0) return;
    await expectRefusal(() => run(withResponse(() => 1)), 'constant-response', /constant/);
    await expectRefusal(
      () => run(data.map(({ x, columns }) => ({ x, columns }))),
      'bad-option',
      /needs a response/,
    );
    if (!method.responses.includes('classes'))
      await expectRefusal(
        () => run(withResponse((y) => (y > 0 ? 'a' : 'b'))),
        'bad-data',
        /numeric response/,
      );
  });

  it('reports each round, and stops at the round in which it is aborted', async () => {
    const seen = [];
    const model = await run(data, { masks: false, onProgress: (progress) => seen.push(progress) });
    expect(seen.length).toBeGreaterThan(1);
    expect(seen.map(({ round }) => round)).toEqual(seen.map((_, i) => i + 1));
    expect(seen.at(-1)).toMatchObject({ round: model.diagnostics.rounds, bytes: model.diagnostics.bytes });
    for (const last of seen
      .map(({ round }) => round)
      .filter((round) => round < 20 || round === seen.length)) {
      const controller = new AbortController();
      let rounds = 0;
      const onProgress = () => ++rounds === last && controller.abort();
      await expect(run(data, { masks: false, signal: controller.signal, onProgress })).rejects.toMatchObject({
        name: 'AbortError',
      });
      expect(rounds).toBe(last);
    }
    await expect(run(data, { signal: AbortSignal.timeout(1) })).rejects.toMatchObject({
      name: 'TimeoutError',
    });
  });
});
