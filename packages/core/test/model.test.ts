import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { fit, parseModel, predict, Table, transform } from '../src/index.js';
import { expectRefusal, sites } from '../../../test/support/data.js';
import { expectClose } from '../../../test/support/expect.js';

const stored = readFileSync(new URL('../../../test/fixtures/model-format-1.json', import.meta.url), 'utf8');
const model = parseModel(stored);

describe('a model file', () => {
  it('of format 1 opens whole', () => expect(model).toEqual(JSON.parse(stored)));

  it('is refused wherever it is cut short', async () => {
    for (let end = 0; end < stored.trimEnd().length; end += 7) {
      await expectRefusal(() => parseModel(stored.slice(0, end)), 'bad-model', /cut short/);
    }
  });

  it.each([
    [{ format: 2 }, /needs a newer fedslice/],
    [{ center: [1] }, /one number for each feature/],
    [{ dimension: 2 }, /`dimension` directions/],
    [{ directions: [[null, 0, 0]] }, /directions\.0\.0/],
    [{ features: undefined }, /features/],
  ])('is refused with %j', (damage, message) =>
    expectRefusal(() => parseModel(JSON.stringify({ ...model, ...damage })), 'bad-model', message),
  );
});

describe('transform', () => {
  it('matches columns by name, needs only the selected ones, and reports gaps and unknown levels', () => {
    const told = [];
    const rows = Table.fromColumns({
      smoker: ['yes', 'no', 'once', '?'],
      other: [0, 0, 0, 0],
      age: [60, 50, 50, null],
    });
    // 0.1 (age − 50) + 2 (smoker − 0.25)
    expectClose(
      transform(model, rows, { onNotice: (notice) => told.push(notice) }).to1DArray(),
      [2.5, -0.5, -0.5, 0],
      1e-12,
    );
    expect(told).toEqual([
      expect.stringMatching(/2 gaps in age, smoker/),
      expect.stringMatching(/1 cell in smoker had a level/),
    ]);
  });

  it('names a column that is absent or not numeric', async () => {
    await expectRefusal(
      () => transform(model, Table.fromColumns({ ages: [1], smoker: ['no'] })),
      'unknown-column',
      /Did you mean "ages"/,
    );
    await expectRefusal(
      () => transform(model, Table.fromColumns({ age: ['old'], smoker: ['no'] })),
      'bad-data',
      /row 1: "age"/,
    );
  });
});

describe('predict', () => {
  const index = (row) => row[1] - 0.7 * row[4];
  const meanSquare = (values, expected) =>
    values.reduce((total, value, i) => total + (value - expected[i]) ** 2, 0) / values.length;

  it("follows the training site's own link", async () => {
    const data = sites({ link: ([u], e) => Math.tanh(u) + 0.1 * e, shift: 0 });
    const own = { x: data[2].x, y: data[2].y.map((value) => 100 - 10 * value) };
    const { values } = predict(await fit(data), data[0].x, own);
    // The noise has variance 1, and the link about 40.
    expect(
      meanSquare(
        values,
        data[0].x.map((row) => 100 - 10 * Math.tanh(index(row))),
      ),
    ).toBeLessThan(0.3);
  });

  it('gives classes and chances that add up to one', async () => {
    const band = (u) => (Math.abs(u) < 0.6 ? 'mid' : u > 0 ? 'high' : 'low');
    const data = sites({ link: ([u], e) => band(u + 0.1 * e), shift: 0 });
    const result = predict(await fit(data), data[0].x, data[2]);
    expect(result.classes).toEqual(['high', 'low', 'mid']);
    expectClose(
      result.probabilities.map((chances) => chances.reduce((a, b) => a + b)),
      Array(60).fill(1),
      1e-12,
    );
    expect(result.values.filter((value, i) => value === band(index(data[0].x[i]))).length).toBeGreaterThan(
      52,
    );
  });

  it('gives the mean when nothing was found, and refuses a model without a response', async () => {
    const [train] = sites();
    const empty = await fit(train, { refine: false, rho: 9 });
    expectClose(
      predict(empty, train.x.slice(0, 2), train).values,
      Array(2).fill(train.y.reduce((a, b) => a + b) / 60),
      1e-12,
    );
    await expectRefusal(
      async () => predict(await fit(train, { method: 'pca' }), train.x, train),
      'bad-model',
      /no response/,
    );
  });
});
