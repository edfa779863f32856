import { readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { fit, parseModel, Table } from 'fedslice';
import { fedslice, ROOT, scratch } from './support/cli.js';
import { records, sites } from './support/data.js';
import { pageOf, ROW_PLOTS, textOf } from './support/report.js';

const { path } = scratch();
const FILES = ['north', 'south', 'west'].map((name) => join(ROOT, 'examples/data', `${name}.csv`));
const MARKUP = '</title></style><img src=x onerror=alert(1)>';

const tablesOf = (parts, extra, name = (i) => `site ${i}`) =>
  parts.map((part, i) => Table.fromRecords(records(part, extra), name(i)));
const TABLES = tablesOf(sites());

describe('a report', () => {
  it('opens with the finding, and draws loadings in proportion whatever the units', async () => {
    const model = await fit(
      tablesOf(sites(), (row) => ({ x5: 1000 * row[4] })),
      { response: 'y' },
    );
    const page = pageOf(model);
    expect(page.querySelector('h1').textContent).toBe('2 of 6 columns explain y');
    expect(textOf(page, 'Finding')).toContain('x2 and x5');
    const [first, second] = [...page.querySelectorAll('svg[aria-label^="Standardised"] rect')].map((bar) =>
      bar.getAttribute('width'),
    );
    expect(second / first).toBeCloseTo(0.7, 0.8);
  });

  it('draws the path over rho, and lists only the totals that were asked for', async () => {
    const model = await fit(TABLES, { response: 'y', refine: false });
    const page = pageOf(model);
    expect(page.querySelectorAll('svg[aria-label$="penalty ρ"]')).toHaveLength(2);
    expect(textOf(page, 'The path over ρ')).toContain(model.diagnostics.rho.toPrecision(3));
    expect(textOf(page, 'What was revealed')).toMatch(/held-out prediction error/);
    expect(textOf(page, 'What was revealed')).not.toMatch(/ADMM|smooth link/);
  });

  it('says when nothing was found, or the fit did not converge', async () => {
    const noise = tablesOf(sites({ link: (_, e) => e }));
    const model = await fit(noise, { response: 'y' });
    const page = pageOf({ ...model, diagnostics: { ...model.diagnostics, converged: false } }, noise);
    expect(textOf(page, 'Finding')).toMatch(/Nothing was found.*did not converge/);
    expect(page.querySelector(ROW_PLOTS)).toBeNull();
    const forced = pageOf(await fit(noise, { response: 'y', dimension: 1 }));
    expect(textOf(forced, 'Finding')).toMatch(/may explain y.*The data support 0 directions/);
  });

  it('needs only the common fields, of a stored model or an unknown method', () => {
    for (const name of ['model', 'private-model']) {
      const model = parseModel(readFileSync(join(ROOT, `test/fixtures/${name}-format-1.json`), 'utf8'));
      const strange = {
        ...model,
        method: 'later',
        diagnostics: { ...model.diagnostics, tests: 'other', path: [{}], evidence: null },
      };
      for (const each of [model, strange])
        expect(textOf(pageOf(each), 'Standardised loadings')).toContain(model.selected[0]);
    }
  });

  it('keeps markup in names as text', async () => {
    const named = tablesOf(
      sites(),
      (row, i, y) => ({
        [MARKUP]: y + row[0],
        [`${MARKUP}y`]: y > 0 ? MARKUP : 'low',
        [`${MARKUP}id`]: `id ${i}`,
      }),
      (i) => MARKUP + i,
    );
    const page = pageOf(await fit(named, { response: `${MARKUP}y`, exclude: ['y'] }), named);
    expect(page.querySelectorAll('img, script, [onerror]')).toHaveLength(0);
    expect(textOf(page, 'Standardised loadings')).toContain(MARKUP);
  });

  it('samples many rows, groups many sites, and says so', async () => {
    const many = tablesOf(sites({ sizes: new Array(10).fill(300) }));
    const { body } = pageOf(
      await fit(many, { response: 'y', method: 'sir', dimension: 1, masks: false }),
      many,
    );
    expect(body.textContent).toMatch(/4 smaller sites.*2,000 of the 3,000 rows/);
  });
});

describe.concurrent('the command', () => {
  it('writes a private file with the rows, and from the model alone one without', async () => {
    const fitting = ['fit', ...FILES, '--response', 'pressure', '--json'];
    const [plain, full] = [
      await fedslice(...fitting),
      await fedslice(...fitting, '--compare', '--out', path('m.json'), '--report', path('local.html')),
    ];
    expect(full).toMatchObject({
      status: 0,
      stdout: plain.stdout,
      stderr: expect.stringMatching(/worth it\?[^]*west\.csv .* 70\n/),
    });
    expect(statSync(path('local.html')).mode & 0o077).toBe(0);
    await fedslice('report', path('m.json'), '--out', path('bare.html'));
    await fedslice('report', path('m.json'), FILES[2], '--out', path('west.html'));
    const [local, bare, west] = ['local', 'bare', 'west'].map((name) =>
      readFileSync(path(`${name}.html`), 'utf8'),
    );
    for (const html of [local, west]) expect(html).toMatch(/holds local data[^]*by site/);
    expect(west).not.toContain('north.csv');
    expect(bare).not.toMatch(/local data|by site|\.csv/);
    expect(local).not.toMatch(/<script|<link|\b(src|href)=|url\(/);
  });

  it('will not write the report over an input or the model', async () => {
    const fitting = ['fit', ...FILES, '--response', 'pressure', '--report'];
    expect(await fedslice(...fitting, FILES[0])).toMatchObject({
      status: 2,
      stderr: expect.stringMatching(/also an input/),
    });
    expect(await fedslice(...fitting, path('x'), '--out', path('x'))).toMatchObject({
      status: 2,
      stderr: expect.stringMatching(/both name/),
    });
  });
});
