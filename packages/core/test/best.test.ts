import { CholeskyDecomposition, Matrix, solve } from 'ml-matrix';
import { describe, expect, it } from 'vitest';
import { Random } from '../src/base/random.js';
import { memorySource } from '../src/data/rows/row-source.js';
import { plainRows } from '../src/data/rows/site-rows.js';
import { fit, parseModel, predict, transform } from '../src/index.js';
import { fromRows, packTriangle } from '../src/math/linalg/dense.js';
import { fitGroups } from '../src/methods/blend/stacking/group-prior.js';
import { leftOutScores } from '../src/methods/blend/stacking/statistics.js';
import { bestBlend } from '../src/methods/blend/stacking/weights.js';
import { blendTable } from '../src/model/describe-blend.js';
import { expectClose } from '../../../test/support/expect.js';
import { total } from './support/plain.js';

const run = (data, options) => fit(data, { method: 'best', masks: false, ...options });
const meanSquare = (values, truth) =>
  total(values.map((value, i) => (value - truth[i]) ** 2)) / values.length;
const weightsOf = ({ diagnostics }) =>
  Object.fromEntries(diagnostics.blend.map((row) => [row.candidate, row.weight]));

function draw(mean, { rows = 200, columns = 6, seed = 1, noise = 0.5, binary = false } = {}) {
  const random = Random.seeded(seed, 'best');
  const x = Array.from({ length: rows }, () => [...random.normals(columns)]);
  const y = x.map((row) =>
    binary ? Number(random.uniform() < mean(row)) : mean(row) + noise * random.normal(),
  );
  return { x, y };
}
const threeSites = (mean, design) => [1, 2, 3].map((seed) => draw(mean, { ...design, seed }));

describe('the regression', () => {
  const { x, y } = draw((row) => 0.4 * row[0] - 0.3 * row[1] + 0.2 * row[2], { rows: 40, noise: 1 });
  const design = new Matrix(x.map((row) => [1, ...row]));
  const ridges = (ridge) => Matrix.diag([0, ...x[0].map(() => ridge)]);
  const ridgeFit = (rows, values, ridge) =>
    solve(rows.transpose().mmul(rows).add(ridges(ridge)), rows.transpose().mmul(Matrix.columnVector(values)));

  it('has the ridge of highest restricted likelihood, and its coefficients', () => {
    const information = design.transpose().mmul(design);
    const score = design.transpose().mmul(Matrix.columnVector(y));
    const squares = total(y.map((value) => value * value));
    const terms = {
      rows: 40,
      deviance: squares,
      squares,
      score: Float64Array.from(score.to1DArray()),
      information: fromRows(information.to2DArray()),
    };
    const found = fitGroups(
      'gaussian',
      terms,
      x[0].map(() => ({ group: 'all', kind: 'line', width: 1 })),
    );
    const deviance = (ridge) => {
      const factor = new CholeskyDecomposition(information.clone().add(ridges(ridge))).lowerTriangularMatrix;
      const rest = squares - score.dot(ridgeFit(design, y, ridge));
      return 39 * Math.log(rest) + 2 * total(factor.diag().map(Math.log)) - 6 * Math.log(ridge);
    };
    const least = Math.min(...Array.from({ length: 100 }, (_, i) => deviance(1.1 ** i / 10)));
    expect(found.converged).toBe(true);
    // A standard error in the ridge is a deviance of 1.
    expect(deviance(found.penalties[1]) - least).toBeLessThan(0.5);
    expectClose([...found.coefficients], ridgeFit(design, y, found.penalties[1]).to1DArray(), 1e-10);
  });

  it('scores each row as a refit without it does', () => {
    const rows = plainRows(
      memorySource(
        40,
        x[0].map((_, j) => Float64Array.from(x, (row) => row[j])),
        [Float64Array.from(y)],
      ),
    );
    const coefficients = ridgeFit(design, y, 3).to1DArray();
    const { lowerTriangularMatrix } = new CholeskyDecomposition(
      design.transpose().mmul(design).add(ridges(3)),
    );
    const columns = [...x[0].keys()];
    const [{ data }] = leftOutScores(rows, {
      columns,
      map: {
        type: 'smooth',
        bases: columns.map(() => ({ knots: [], levels: [], terms: 0 })),
        frequencies: [],
      },
      features: columns,
      target: { family: 'gaussian', mean: 0, scale: 1 },
      coefficients,
      ownIntercepts: false,
      factor: [...packTriangle(fromRows(lowerTriangularMatrix.to2DArray()))],
      total: 40,
    });
    // The means stay those of all rows.
    const [centred, responses] = [new Matrix(x), Matrix.columnVector(y)].map((each) => each.center('column'));
    const refitted = x.map((_, i) => {
      const [rest, values] = [centred, responses].map((each) => each.clone().removeRow(i));
      const slopes = solve(
        rest.transpose().mmul(rest).add(Matrix.eye(6).mul(3)),
        rest.transpose().mmul(values),
      );
      return total(y) / 40 + centred.getRowVector(i).dot(slopes);
    });
    expectClose(
      [...data].map((score) => score + coefficients[0]),
      refitted,
      1e-10,
    );
  });
});

describe('the weights', () => {
  it('go by the inverse errors of unrelated candidates, and drop a small one', () => {
    const { weights, error } = bestBlend(fromRows(Matrix.diag([1, 3, 50]).to2DArray()), 100, () => 0);
    expectClose([...weights, error], [0.75, 0.25, 0, 0.75], 1e-6);
  });

  it('are never negative, and stay with the default unless a rival pays its price', () => {
    const products = fromRows([
      [1, 0.995],
      [0.995, 0.991],
    ]);
    expect(bestBlend(products, 100, () => 2).weights).toEqual([1, 0]);
    expect(bestBlend(products, 1000, () => 2).weights).toEqual([0, 1]);
  });
});

describe('best', () => {
  const fresh = draw(() => 0, { rows: 2000, seed: 9 }).x;
  const excess = (model, mean, train) => meanSquare(predict(model, fresh, train).values, fresh.map(mean));

  it('learns five curves, and knows its error', async () => {
    const mean = (row) =>
      Math.sin(2 * row[0]) +
      Math.abs(row[1]) +
      Math.tanh(3 * row[2]) +
      Math.cos(2 * row[3]) -
      Math.abs(row[4]);
    const data = threeSites(mean);
    const model = await run(data);
    expect(weightsOf(model).default).toBeLessThan(0.2);
    // The mean's own variance is 2.4.
    expect(excess(model, mean)).toBeLessThan(0.08);
    expect(excess(model, mean, data[0])).toBeLessThan(0.08);
    const claimed = model.diagnostics.blend.findLast(({ weight }) => weight === 1).error;
    expect(Math.abs(claimed / (0.25 + excess(model, mean)) - 1)).toBeLessThan(0.15);
    expect(transform(model, fresh).columns).toBe(model.dimension);
    expect((await run(data, { dimension: 1 })).dimension).toBe(1);
  });

  it('finds interactions in a binary response, unless told not to look', async () => {
    const chance = (row) =>
      1 /
      (1 +
        Math.exp(
          -2 *
            (Math.tanh(2 * row[0]) * Math.tanh(2 * row[1]) + Math.tanh(2 * row[2]) * Math.tanh(2 * row[3])),
        ));
    const data = threeSites(chance, { rows: 400, binary: true });
    const [model, plain] = [await run(data), await run(data, { interactions: false })];
    expect(weightsOf(model).kernel).toBeGreaterThan(0.3);
    expect(excess(model, chance)).toBeLessThan(0.8 * excess(plain, chance));
    expect(blendTable(plain).rows[2]).toEqual(['kernel', 'skipped: not asked for', '', '', '0.00']);
  });

  it('predicts by the weighted mean of its links, and refuses a file whose weights pass 1', async () => {
    const model = await run(
      threeSites((row) => row[0] * row[1] + Math.sin(2 * row[2]) + Math.abs(row[3]) + row[4] * row[5]),
    );
    const { others, ...first } = model.link;
    const links = [{ ...first, weight: 1 - total(others.map(({ weight }) => weight)) }, ...others];
    const each = links.map((link) => predict({ ...model, link: { ...first, ...link } }, fresh).values);
    const blended = fresh.map((_, i) => total(links.map(({ weight }, k) => weight * each[k][i])));
    expectClose(predict(model, fresh).values, blended, 1e-12);
    const heavy = { ...first, others: [0.6, 0.6].map((weight) => ({ ...others[0], weight })) };
    expect(() => parseModel(JSON.stringify({ ...model, link: heavy }))).toThrow(/less than 1/);
  });

  it('keeps the default where the truth is one sparse direction', async () => {
    const data = threeSites((row) => row[0] - row[1]);
    const [model, usual] = [await run(data), await fit(data, { masks: false })];
    expect(model).toMatchObject({ directions: usual.directions, link: usual.link, selected: ['x1', 'x2'] });
  });

  it('finds nothing in noise', async () => {
    for (const seed of [4, 5, 6]) expect((await run(draw(() => 0, { seed }))).dimension).toBe(0);
  });

  it('says why a candidate does not suit', async () => {
    const { x, y } = draw((row) => row[0]);
    const reasons = async (data) => (await run(data)).diagnostics.blend.map(({ skipped }) => skipped);
    const classes = y.map((value) => (value < -0.5 ? 'low' : value < 0.5 ? 'middle' : 'high'));
    expect((await reasons({ x, y: classes }))[1]).toBe('more than two classes');
    expect((await reasons({ x: x.map((row) => row.map(Math.sign)), y }))[1]).toMatch('distinct values');
    expect((await reasons({ x: x.slice(0, 30), y: y.slice(0, 30) }))[1]).toMatch('too few rows');
  });
});
