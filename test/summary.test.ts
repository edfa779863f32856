import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { compare, fit, Table } from 'fedslice';
import { summarize } from '../dist/cli/src/summary.js';
import { fedslice, ROOT, scratch } from './support/cli.js';
import { records, sites } from './support/data.js';
import { pageOf, textOf } from './support/report.js';

const { path, write } = scratch();
const summaryOf = (model, comparisons) => summarize({ model, sites: [], comparisons }).join(' ');
const WARDS = sites().map((part, s) =>
  Table.fromRecords(
    records(part, (_, i, y) => ({ ward: 'abcd'[i % 4], y: y + 2 * (i % 4) })),
    `site ${s + 1}`,
  ),
);
const SPARSE = await fit(WARDS, { response: 'y', shrinkage: 'never' });

describe('the summary and the report', () => {
  it('count a category once', () => {
    expect(SPARSE.selected.length).toBeGreaterThan(3);
    expect(summaryOf(SPARSE)).toContain('using 3 of 7 columns');
    expect(textOf(pageOf(SPARSE), 'Finding')).toMatch(/3 of 7 columns explain y.*Columns used3 of 7/);
  });

  it('give each column its share of refits, and warn when many are unsure', () => {
    const shares = (share) => ({
      ...SPARSE,
      stability: SPARSE.selected.map((name) => (name === 'x5' ? share : 1)),
    });
    expect(summaryOf(shares(0.85))).toMatch(/x5 +\S+ +\S+ +85%.*share of refits/);
    expect(textOf(pageOf(shares(0.85)), 'Standardised loadings')).toMatch(/85%.*share of refits/);
    for (const text of [summaryOf, (model) => textOf(pageOf(model), 'Finding')]) {
      expect(text(shares(0.85))).not.toContain('unsure');
      expect(text(shares(0.4))).toContain('1 of the 3 selected columns is unsure');
    }
    expect(summaryOf({ ...SPARSE, stability: undefined })).not.toMatch(/chosen|refits/i);
  });

  it('say briefly that a direction is shrunken, and what it was compared with', async () => {
    const truth = [Array.from({ length: 60 }, (_, j) => (j % 3 ? 0.15 : -0.15))];
    const model = await fit(sites({ truth }), { shrinkage: 'always' });
    expect(model.selected.length).toBeGreaterThan(40);
    expect(summarize({ model, sites: [] }).length).toBeLessThan(40);
    for (const text of [summaryOf(model), textOf(pageOf(model), 'Standardised loadings')])
      expect(text).toMatch(
        /A shrunken direction was chosen.*% (below|above) that of (the sparse fit|no direction)/,
      );
    const strange = { ...model, diagnostics: { ...model.diagnostics, candidates: [null] } };
    for (const other of [SPARSE, strange]) expect(summaryOf(other)).not.toContain('shrunken');
  });

  it('say what joining was judged against', async () => {
    const comparisons = await compare(WARDS, { response: 'y', method: 'sir' });
    expect(summaryOf(SPARSE, comparisons)).toMatch(/site 3 +\w+ +own fit/);
    const page = pageOf(SPARSE, WARDS, [{ ...comparisons[0], against: 'baseline' }]);
    expect(page.querySelector('[aria-label="Held-out errors"]').textContent).toContain('own mean');
  });

  it('draws the link of one score, if the model has one', () => {
    expect(textOf(pageOf(SPARSE), 'From score to prediction')).toContain('expected y');
    expect(textOf(pageOf({ ...SPARSE, link: undefined }), 'From score to prediction')).toBeUndefined();
  });
});

describe.concurrent('predict without --train', () => {
  const files = ['north', 'south', 'west'].map((name) => join(ROOT, 'examples/data', `${name}.csv`));

  it('works as the summary hints, and points out an age of 600', async () => {
    const { stdout } = await fedslice('fit', ...files, '--response', 'pressure', '--out', path('m.json'));
    expect(stdout).toContain(`fedslice predict ${path('m.json')} FILE\n`);
    const file = write('new.csv', 'age,bmi,smoker\n60,25,no\n600,25,no\n');
    expect(await fedslice('predict', path('m.json'), file)).toMatchObject({
      status: 0,
      stdout: expect.stringMatching(/^prediction\n1\d\d\.\d+\n[\d.]+\n$/),
      stderr: expect.stringMatching(/In 1 row, age lies over 8 standard deviations.*new\.csv, line 3/),
    });
  });

  it.each(['model', 'private-model'])('asks for it with a stored %s that has no link', async (name) => {
    const stored = join(ROOT, `test/fixtures/${name}-format-1.json`);
    const { response } = JSON.parse(readFileSync(stored, 'utf8'));
    expect(await fedslice('predict', stored, files[0])).toMatchObject({
      status: 2,
      stderr: expect.stringContaining(`own rows, with ${response}, as train (--train)`),
    });
  });
});
