import { Matrix, solve } from 'ml-matrix';
import { describe, expect, it } from 'vitest';
import { range } from '../src/base/lists.js';
import { Random } from '../src/base/random.js';
import { fit, parseModel, predict, transform } from '../src/index.js';
import { expectRefusal, notices, pooled, sites } from '../../../test/support/data.js';
import { recordFit } from '../../../test/contract/replay.js';

const run = (data, options = {}) => fit(data, { masks: false, ...options });
const mean = (values) => values.reduce((a, b) => a + b) / values.length;
const error = (found, truth) => mean(found.map((value, i) => (value - truth[i]) ** 2));
const logistic = (u) => 1 / (1 + Math.exp(-u));

/** Sites with independent normal columns. `meanOf` is the truth, and `draw` makes a response of it. */
function drawn({ sizes = [300, 300, 300], columns = 5, meanOf, draw, seed = 1 }) {
  const random = Random.seeded(seed, 'link');
  return sizes.map((size, s) => {
    const x = range(size).map(() => [...random.normals(columns)]);
    const truth = x.map((row) => meanOf(row, s));
    return { x, y: truth.map((value) => draw(value, random)), truth };
  });
}

const normal = (noise) => (value, random) => value + noise * random.normal();
const coin = (chance, random) => Number(random.uniform() < chance);
function count(rate, random) {
  let events = 0;
  for (let product = random.uniform(); product > Math.exp(-rate); product *= random.uniform()) events++;
  return events;
}

describe("a model's link", () => {
  it.each([
    ['gaussian', { meanOf: ([a, b]) => 50 + 4 * Math.tanh(a - b), draw: normal(1) }],
    ['bernoulli', { meanOf: ([a, b]) => logistic(2 * (a - b) - 1), draw: coin }],
    ['poisson', { meanOf: ([a, b]) => Math.exp(0.5 * (a - b)), draw: count }],
  ])('recovers the mean of a %s response at a site outside the study', async (family, design) => {
    const [fresh] = drawn({ ...design, sizes: [500], seed: 2 });
    for (const method of ['fedssir', 'sir', 'plssvm']) {
      const model = parseModel(JSON.stringify(await run(drawn(design), { method })));
      expect(model.link.family).toBe(family);
      const spread = error(
        fresh.truth,
        fresh.truth.map(() => mean(fresh.truth)),
      );
      expect(error(predict(model, fresh.x).values, fresh.truth) / spread, method).toBeLessThan(0.06);
    }
  });

  it('is least squares on the scores, where the truth is a line', async () => {
    const data = drawn({ meanOf: ([a, b]) => 3 + a - b, draw: normal(1) });
    const [model, { x, y }] = [await run(data, { method: 'sir', dimension: 1 }), pooled(data)];
    const design = new Matrix(
      transform(model, x)
        .to2DArray()
        .map((row) => [1, ...row]),
    );
    const line = design.mmul(solve(design, Matrix.columnVector(y), true)).to1DArray();
    expect(error(predict(model, x).values, line)).toBeLessThan(0.005);
  });

  it('does not depend on how pooled rows are split, nor on the unit of the response', async () => {
    const data = sites({ link: ([u], e) => u + 0.7 * u * u + 0.3 * e });
    const { x, y } = pooled(data);
    const { values } = predict(await run(data, { method: 'sir' }), x);
    const converted = await run({ x, y: y.map((value) => 1e6 * value - 3) }, { method: 'sir' });
    expect(predict(converted, x).values.map((value) => (value + 3) / 1e6)).toEqual(
      values.map((value) => expect.closeTo(value, 7)),
    );
  });

  it('serves scores that are not linear, and curves beside more than three scores', async () => {
    const design = { meanOf: ([a]) => a * a, draw: normal(0.2), columns: 6 };
    const [fresh] = drawn({ ...design, sizes: [300], seed: 2 });
    for (const options of [{ method: 'flexible' }, { method: 'save', dimension: 5 }]) {
      const model = await run(drawn(design), options);
      // The variance of a² is 2, and no line explains any of it.
      expect(error(predict(model, fresh.x).values, fresh.truth), options.method).toBeLessThan(0.3);
    }
  });

  it('gives chances that add up to 1, and never reach it', async () => {
    const data = drawn({ meanOf: ([a]) => a, draw: (a) => (a < -0.5 ? 'low' : a < 0.5 ? 'mid' : 'top') });
    const model = await run(data);
    const rows = [-40, -1.5, 0, 1.5, 40].map((a) => [a, 0, 0, 0, 0]);
    for (const [subject, train] of [[model], [model, data[0]], [{ ...model, link: undefined }, data[0]]]) {
      const { values, probabilities } = predict(subject, rows, train);
      expect(values.slice(1, 4)).toEqual(['low', 'mid', 'top']);
      for (const chances of probabilities) expect(3 * mean(chances)).toBeCloseTo(1, 12);
      expect(probabilities.flat().filter((chance) => chance <= 0 || chance >= 1)).toEqual([]);
    }
  });

  it('lends itself to a small site, and yields to a site that plainly differs', async () => {
    const curve = ([a]) => 2 * Math.sin(1.5 * a) + a;
    const design = {
      sizes: [400, 400, 12, 400],
      meanOf: (row, s) => (s === 3 ? 5 - curve(row) : curve(row)),
      draw: normal(0.5),
    };
    const [data, fresh] = [drawn(design), drawn({ ...design, sizes: [1, 1, 300, 300], seed: 2 })];
    const model = await run(data.slice(0, 3));
    const errorAt = (s, subject) => error(predict(subject, fresh[s].x, data[s]).values, fresh[s].truth);
    expect(errorAt(2, model)).toBeLessThan(0.03);
    expect(errorAt(2, { ...model, link: undefined })).toBeGreaterThan(0.1);
    expect(errorAt(3, model)).toBeLessThan(0.1);
  });

  it('sets no rare value or class apart', async () => {
    const data = drawn({ sizes: [60, 60, 60], meanOf: ([a]) => logistic(a), draw: coin });
    const withRare = (rare, common) =>
      data.map((site, s) => ({ ...site, y: site.y.map((y, i) => (s === 0 && i < 2 ? rare : common(y, i))) }));
    const targets = async (parts) =>
      (await recordFit(parts, { method: 'sir' })).queries.flatMap(({ params }) => params.link?.target ?? []);
    for (const target of await targets(withRare(7, (y) => y))) expect(target.values).toEqual([0, 1]);
    expect(
      notices(
        await run(
          withRare(7, (y) => y),
          { method: 'sir' },
        ),
      ),
    ).toMatch('2 rows with a rare value');
    // The rare class is all rows less the others, so the smallest other has no sums either.
    const levels = (await targets(withRare('z', (y, i) => (i % 6 ? 'ab'[y] : 'c')))).map(
      ({ level }) => level,
    );
    expect([...new Set(levels)]).toEqual([0, 1]);
  });

  it('can be left out, and is passed over once a program has cut the model down', async () => {
    const data = sites();
    const model = await run(data, { method: 'sir', dimension: 2 });
    const cut = { ...model, dimension: 1, directions: model.directions.slice(0, 1) };
    expect(predict(cut, data[0].x, data[1])).toEqual(
      predict({ ...cut, link: undefined }, data[0].x, data[1]),
    );
    const bare = await run(data, { method: 'sir', dimension: 2, storeLink: false });
    expect(bare.directions).toEqual(model.directions);
    for (const subject of [cut, bare])
      await expectRefusal(() => predict(subject, data[0].x), 'bad-option', /--train/);
    const curves = [{ ...model.link.curves[0], coefficients: [0] }];
    await expectRefusal(
      () => parseModel(JSON.stringify({ ...model, link: { ...model.link, curves } })),
      'bad-model',
      /link/,
    );
  });
});

describe('the default', () => {
  const many = (row) => row.reduce((total, value, j) => total + value * (j % 2 ? 0.12 : -0.12), 0);

  it.each([
    ['number', { meanOf: many, draw: normal(1) }],
    ['binary response', { meanOf: (row) => logistic(2 * many(row)), draw: coin }],
    ['count', { meanOf: (row) => Math.exp(0.7 * many(row)), draw: count }],
  ])('shrinks where many columns each tell a little of a %s', async (_, design) => {
    const [data, [fresh]] = [
      drawn({ ...design, columns: 40, sizes: [150, 150, 150] }),
      drawn({ ...design, columns: 40, sizes: [1000], seed: 2 }),
    ];
    const [model, sparse] = [await run(data), await run(data, { shrinkage: 'never' })];
    expect(model.diagnostics.candidates.find(({ chosen }) => chosen)).toMatchObject({
      kind: 'shrunken',
      dimension: 1,
    });
    expect(model.diagnostics.converged).toBe(true);
    const errorOf = (subject) => error(predict(subject, fresh.x).values, fresh.truth);
    expect(errorOf(model)).toBeLessThan(0.6 * errorOf(sparse));
  });

  it('keeps the sparse fit of a sparse truth, and is sure of it', async () => {
    const data = drawn({ meanOf: ([a, b]) => a - b, draw: normal(1), columns: 40 });
    const model = await run(data);
    expect(model).toMatchObject({ selected: ['x1', 'x2'], stability: [1, 1] });
    expect(model.directions).toEqual((await run(data, { shrinkage: 'never' })).directions);
  });

  it('is unsure of a column whose near copy could stand in', async () => {
    const data = drawn({ meanOf: ([a, b]) => a + 0.4 * b, draw: normal(1), sizes: [100, 100, 100] });
    for (const { x } of data) for (const row of x) row[2] = row[1] + 0.03 * row[2];
    const { selected, stability } = await run(data, { shrinkage: 'never' });
    expect(selected).toEqual(['x1', expect.stringMatching(/x[23]/)]);
    expect(stability[0]).toBe(1);
    expect(stability[1]).toSatisfy((share) => share > 0.3 && share < 0.85);
  });

  it("gives a shrunken fit the error that it has on new rows, and not its own rows' error", async () => {
    const design = { meanOf: many, draw: normal(1), columns: 60 };
    const ratios = [];
    for (const seed of range(6)) {
      const data = drawn({ ...design, sizes: [240], seed });
      const [fresh] = drawn({ ...design, sizes: [2000], seed: 100 + seed });
      const model = await run(data, { shrinkage: 'always' });
      const claimed = model.diagnostics.candidates.at(-1).error * model.link.scale ** 2;
      ratios.push([fresh, data[0]].map(({ x, y }) => error(predict(model, x).values, y) / claimed));
    }
    expect(Math.abs(mean(ratios.map(([fresh]) => fresh)) - 1)).toBeLessThan(0.1);
    expect(mean(ratios.map(([, own]) => own))).toBeLessThan(0.8);
  });

  it('shrinks on a wide table too, where no screen has picked the columns', async () => {
    const design = { meanOf: (row) => 4 * many(row.slice(-12)), draw: normal(1), columns: 600 };
    const model = await run(drawn({ ...design, sizes: [70, 70, 70] }), { shrinkage: 'always' });
    expect(model.diagnostics.converged).toBe(true);
    expect(model.selected).toEqual(expect.arrayContaining(range(12).map((j) => `x${589 + j}`)));
  });

  it('keeps three directions where the slices of a tied response find more, which predict worse', async () => {
    const random = Random.seeded(1, 't');
    const [north, south, fresh] = [1500, 1500, 3000].map((size) => {
      const x = range(size).map(() => Array.from(random.normals(6), (value) => Math.exp(0.9 * value)));
      const level = ([a, b, c, d, e]) =>
        (a * b) / 2 + 2 * Math.sin(2 * c) + (d > 1.2 ? 1.5 * Math.log(e) : 0);
      return {
        x,
        y: x.map((row) => Math.max(0, Math.min(9, Math.round(level(row) + 0.3 * random.normal())))),
      };
    });
    const [model, sparse] = [await run([north, south]), await run([north, south], { shrinkage: 'never' })];
    expect([model.dimension, sparse.dimension]).toEqual([3, 4]);
    const errorOf = (subject) => error(predict(subject, fresh.x, north).values, fresh.y);
    expect(errorOf(model)).toBeLessThan(0.8 * errorOf(sparse));
  });

  it('refuses shrinkage=always where it could not apply', async () => {
    for (const more of [{ dimension: 2 }, { refine: false }, { selector: 'bic' }])
      await expectRefusal(
        () => run(sites(), { shrinkage: 'always', ...more }),
        'bad-option',
        /shrinkage=always/,
      );
  });
});
