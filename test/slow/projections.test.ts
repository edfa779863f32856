import { existsSync, mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { parseCsv } from '../../packages/client/src/index.js';
import { range } from '../../packages/core/src/base/lists.js';
import { Random } from '../../packages/core/src/base/random.js';
import { fit, transform } from '../../packages/core/src/index.js';
import { blocks, dealt } from '../../packages/core/test/support/cell-tables.js';
import { drawCell } from '../support/cells.js';
import { fedslice, ROOT } from '../support/cli.js';
import { notices } from '../support/data.js';

const VOTES = join(ROOT, '../shared/data/house-votes.csv');
const absent = !existsSync(VOTES);
if (absent) console.warn('Skipping the tests on the house votes: ../shared/data is absent.');

const BINARY_FITS = [
  { method: 'logistic-pca' },
  { method: 'convex-logistic-pca' },
  { method: 'sparse-gpca', family: 'bernoulli' },
];

describe.each(BINARY_FITS)('$method', (options) => {
  it.skipIf(absent)('parts the parties of the House by the sign of its first score', async () => {
    const [header, ...lines] = readFileSync(VOTES, 'utf8').trim().split('\n');
    const tableOf = (kept) => parseCsv([header, ...kept].join('\n'));
    const sites = dealt(lines).map(({ x }) => tableOf(x));
    const model = await fit(sites, { ...options, exclude: ['party'], na: ['?'] });
    expect(model).toMatchObject({ sites: 3, rows: 435, diagnostics: { converged: true } });
    expect(notices(model)).toMatch('filled in nothing for 392 gaps');
    const scores = transform(model, tableOf(lines)).getColumn(0);
    const agreeing = lines.filter((line, i) => line.startsWith('democrat') === scores[i] > 0).length / 435;
    expect(Math.max(agreeing, 1 - agreeing)).toBeGreaterThanOrEqual(0.85);
  });

  it('fits 45 x 395 with all-zero and all-one columns, and says whether it converged', async () => {
    const x = blocks({ family: 'bernoulli', rows: 45, columns: 395, width: 40 }).map((row) =>
      row.map((value, j) => (j < 330 ? value : j % 2)),
    );
    const model = await fit(dealt(x), { ...options, masks: false });
    expect(notices(model)).toMatch('65 columns constant throughout');
    expect(model.diagnostics.converged).toBe(true);
    const numbers = [transform(model, x), transform(model, x, { fitted: true })].flatMap((a) =>
      a.to1DArray(),
    );
    expect(model.dimension).toBeGreaterThan(0);
    expect(numbers.every(Number.isFinite)).toBe(true);

    const cut = await fit(dealt(x), { ...options, masks: false, maxIterations: 2 });
    expect(cut.diagnostics.converged).toBe(false);
    expect(notices(cut)).toMatch('before it converged');
  });
});

it('sparse-gpca converges on counts that are mostly zero and sometimes huge', async () => {
  const random = Random.seeded(1, 'words');
  const words = range(30).map(() => random.normals(4).map((value) => (random.uniform() < 0.4 ? value : 0)));
  const x = range(500).map(() => {
    const topics = random.normals(4);
    const logMean = (word) => word.reduce((total, value, k) => total + value * topics[k], -1);
    return words.map((word) => drawCell(random, 'poisson', Math.min(9, logMean(word))));
  });
  const model = await fit(dealt(x), { method: 'sparse-gpca', masks: false });
  expect(model.diagnostics.converged).toBe(true);
  expect(model.diagnostics.rounds).toBeLessThan(1500);
});

it.skipIf(absent)('transform --fitted writes a probability for each vote', async ({ onTestFinished }) => {
  const folder = mkdtempSync(join(tmpdir(), 'fedslice-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const path = join(folder, 'model.json');
  await fedslice('fit', VOTES, '--exclude', 'party', '--method', 'logistic-pca', '--out', path);
  const { stdout } = await fedslice('transform', path, VOTES, '--fitted', '--keep', 'party');
  const [header, ...lines] = stdout.trim().split('\n');
  expect(header).toBe(readFileSync(VOTES, 'utf8').split('\n')[0]);
  const chances = lines.flatMap((line) => line.split(',').slice(1).map(Number));
  expect(chances.filter((chance) => chance > 0 && chance < 1)).toHaveLength(435 * 16);
});
