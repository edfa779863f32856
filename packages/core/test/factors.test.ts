import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { ROOT } from '../../../test/support/cli.js';
import { expectRefusal, notices } from '../../../test/support/data.js';
import { expectClose } from '../../../test/support/expect.js';
import { fit, transform } from '../src/index.js';
import { blockRows, MEAN, thetaOf, threeSites } from './support/factor-reference.js';
import { total } from './support/plain.js';

const VOTES = join(ROOT, '../shared/data/house-votes.csv');
const absent = !existsSync(VOTES);
if (absent) console.warn('Skipping the factor methods on the house votes: ../shared/data is absent.');

describe.each(['sparse-logistic-pca', 'sg-pca'])('%s', (method) => {
  const run = (x, options) => fit(threeSites(x), { method, masks: false, ...options });

  it.skipIf(absent)('separates the parties of the House by its first component', async () => {
    const lines = readFileSync(VOTES, 'utf8').trim().split('\n');
    const [header, ...rows] = lines.map((line) => line.split(','));
    const party = header.indexOf('party');
    const x = rows.map((row) => row.toSpliced(party, 1).map((vote) => (vote === '?' ? null : Number(vote))));
    const model = await run(x);
    expect([model.rows, model.diagnostics.converged]).toEqual([435, true]);
    const scores = transform(model, { x }).getColumn(0);
    const agreement = total(rows.map((row, i) => scores[i] > 0 === (row[party] === 'democrat'))) / 435;
    expect(Math.max(agreement, 1 - agreement)).toBeGreaterThanOrEqual(0.85);
  });

  it('fits 45 rows of 395 columns, some constant, and is honest about convergence', async () => {
    const x = blockRows({ rows: 45, columns: 395, width: 60, intercept: -1 }).map((row) =>
      row.map((value, j) => (j % 40 < 2 ? j % 2 : value)),
    );
    const model = await run(x);
    expect([model.dimension, model.diagnostics.converged]).toEqual([2, true]);
    expect(notices(model)).toMatch(/Left out .*x1, x2/);
    const { directions, eigenvalues, latent } = model;
    const numbers = [
      directions,
      eigenvalues,
      latent.intercepts,
      latent.penalty,
      transform(model, { x }).to1DArray(),
    ];
    expect(eigenvalues).not.toEqual([]);
    expect(numbers.flat(2).every(Number.isFinite)).toBe(true);
    const short = await run(x, { dimension: 2, maxIterations: 2 });
    expect(short.diagnostics).toMatchObject({ converged: false, iterations: 2 });
  });

  it('names the column of a value outside the family', async () => {
    const spoiled = (family, value) =>
      blockRows({ family }).map((row, i) => (i === 70 ? row.with(6, value) : row));
    await expectRefusal(() => run(spoiled('bernoulli', 2)), 'bad-data', /needs 0 and 1, but "x7" has/);
    if (method === 'sg-pca')
      await expectRefusal(
        () => run(spoiled('poisson', -1)),
        'bad-data',
        /whole numbers from 0, but "x7" has/,
      );
  });

  it('predicts the cells that it did not see, and scores a row without any at zero', async () => {
    const [whole, x] = [0, 0.25].map((gaps) => blockRows({ rows: 200, columns: 20, width: 10, gaps }));
    x[3].fill(null);
    const model = await run(x, { dimension: 2 });
    expect(model.rows).toBe(200);
    const scores = transform(model, { x });
    expectClose(scores.getRow(3), [0, 0], 0);
    const theta = thetaOf(model, scores);
    const errors = x.flatMap((row, i) =>
      row.flatMap((value, j) =>
        value === null ? [(whole[i][j] - MEAN.bernoulli(theta.get(i, j))) ** 2] : [],
      ),
    );
    // The columns' means would give 0.25.
    expect(total(errors) / errors.length).toBeLessThan(0.18);
  });

  it('keeps a weak component from collapsing onto one column', async () => {
    const model = await run(blockRows({ rows: 600, columns: 12, width: 10, strengths: [0.8] }));
    expect(model.dimension).toBe(1);
    const sizes = model.directions[0].slice(0, 10).map(Math.abs);
    expect(Math.max(...sizes)).toBeLessThan(3 * Math.min(...sizes));
  });

  it('does not take the curve of one strong component for a second', async () => {
    const x = blockRows({ rows: 400, columns: 24, width: 24, strengths: [3.5], intercept: -3 });
    const { dimension, diagnostics } = await run(x);
    expect([dimension, diagnostics.ranks.length]).toEqual([1, 2]);
  });

  it('says when no component stands out', async () => {
    expect(notices(await run(blockRows({ strengths: [] })))).toMatch('No component stands out');
  });
});
