import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fit, validate } from 'fedslice';
import { parseCsv } from 'fedslice/client';
import { describe, expect, it } from 'vitest';
import { fedslice, scratch, toCsv } from '../support/cli.js';
import { until } from '../support/deployment.js';
import { federation, intercept } from '../support/federation.js';
import { drawRows, SAVED } from '../support/validation.js';

const R = JSON.parse(readFileSync('test/reference/validation.json', 'utf8'));
const MARKUP = '<img src=x onerror=alert(1)>';
const TEXTS = [0, 1, 2, 3].map((s) =>
  toCsv(
    drawRows('smooth', 400, 2).flatMap(({ a, b, y, site }, i) =>
      site === s ? { a, b, ward: ['east', 'west', 'north'][i % 3], y } : [],
    ),
  ),
);
const TABLES = TEXTS.map((text) => parseCsv(text));
const GLM = { method: 'conditional-penalized', rho: 0, features: ['a', 'b'] };
const { path, write } = scratch();

const study = ({ site = () => ({}), ...options }) =>
  federation({
    count: 4,
    columnsFrom: TABLES[0],
    ...options,
    site: (i) => ({ data: TABLES[i], ...site(i) }),
  });
const stored = (net, site, name) => readFileSync(join(net.state(site), name), 'utf8');
const near = (figures) =>
  Object.fromEntries(Object.entries(figures).map(([name, value]) => [name, expect.closeTo(value, 8)]));

describe('a validation across institutions', () => {
  it('by site needs its own approval, once, and leaves each site its own figures', async () => {
    const asked = [];
    const net = await study({
      site: (i) =>
        i === 0
          ? { policy: { trials: true }, approve: (request) => asked.push(request) > 0 }
          : { policy: { leaveSiteOut: true } },
    });
    const found = await net.analyst.validate({ ...GLM, by: 'site' });
    expect(found.overall.brier).toBeCloseTo(R.bySite.brier[0], 6);
    expect(found.methods[0].bySite).toBeUndefined();
    const [{ id }] = (await net.analyst.status()).jobs;
    expect(JSON.parse(stored(net, 1, `own-validation-${id}.json`)).overall.auc).toBeCloseTo(
      R.secondSite.auc[0],
      8,
    );
    await until(() => existsSync(join(net.state(1), `validation-${id}.json`)));
    expect(stored(net, 1, 'audit.jsonl')).toMatch(
      /conditional-penalized, validated by site[^]*prediction-bins/,
    );
    await expect(net.analyst.result(id)).rejects.toThrow('is a validation');

    await net.analyst.validate({ ...GLM, by: 'site' });
    await net.analyst.validate({ ...GLM, features: ['a'], by: 'site' });
    expect(asked.map(({ rule, options }) => [rule, options.validate])).toEqual([
      ['leaveSiteOut', 'site'],
      ['leaveSiteOut', 'site'],
    ]);
  });

  it("by fold equals the simulation's through a restart, and each refit's sums are counted", async () => {
    const net = await study({ count: 3, policy: { trials: true } });
    let restarted;
    intercept((message, body, send) => {
      if (message.type === 'round' && message.request.includes('prediction-bins') && !restarted)
        restarted = net.rejoin(0);
      else send(message, body);
    });
    const options = { methods: ['sir', 'conditional-penalized'], folds: 3, response: 'y' };
    const [found, expected] = [
      await net.analyst.validate(options),
      await validate(TABLES.slice(0, 3), options),
    ];
    await restarted;
    expect(restarted).toBeDefined();
    expect(found.methods.map(({ overall }) => overall)).toEqual(
      expected.methods.map(({ overall }) => near(overall)),
    );
    const entries = stored(net, 0, 'history.jsonl')
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line));
    const means = entries.flatMap(({ releases = [] }) => releases).filter(([kind]) => kind === 'column-sums');
    expect(new Set(means.map(([, id]) => id)).size).toBe(4);
    // The coordinator has given each refit's pooled counts, which are more than this site's own.
    const sliced = entries.flatMap(({ slicings = [] }) => slicings);
    expect(new Set(sliced.map(({ scope }) => scope)).size).toBe(3);
    for (const { counts } of sliced) expect(counts.reduce((a, b) => a + b)).toBeGreaterThan(150);
  });

  it("scores a saved model, and gives sites' figures only if all agree", async () => {
    const policy = { savedModels: true, siteFigures: true, methods: ['sir'] };
    const net = await study({ count: 3, policy });
    const model = await fit(TABLES[3], { response: 'y', method: 'sir' });
    const found = await net.analyst.validate({ model, siteFigures: true });
    const expected = await validate(TABLES.slice(0, 3), { model });
    expect(found.overall).toEqual(near(expected.overall));
    expect(found.methods[0].bySite[2]).toMatchObject({
      site: 'c',
      rows: 100,
      overall: near(expected.methods[0].bySite[2].overall),
    });
    await net.rejoin(2, { policy: { savedModels: true } });
    await expect(net.analyst.validate({ model, siteFigures: true })).rejects.toMatchObject({
      site: 'c',
      rule: 'siteFigures',
    });
    // The message must not say which row overflowed.
    const wild = { ...SAVED, regression: { ...SAVED.regression, family: 'poisson', coefficients: [1e4, 0] } };
    await expect(net.analyst.validate({ model: wild })).rejects.toThrow(
      /\(rule range\)\. A prediction is too large/,
    );
  });

  it('is refused under each rule that it breaks', async () => {
    const net = await study({
      bounds: [-9, 9],
      policy: { methods: ['sir', 'dp-sir', 'conditional-penalized'] },
    });
    for (const [options, rule] of [
      [{ method: 'sir' }, 'folds'],
      [{ method: 'sir', by: 'site' }, 'leaveSiteOut'],
      [{ method: 'sir', by: 'site', sites: ['a', 'b', 'c'] }, 'minSites'],
      [{ model: SAVED }, 'savedModels'],
      [{ methods: ['sir', 'save'] }, 'methods'],
    ])
      await expect(net.analyst.validate(options)).rejects.toMatchObject({ code: 'refused', rule });
    await expect(net.analyst.validate({ epsilon: 1 })).rejects.toThrow(
      'cannot be validated across institutions',
    );
    const classes = {
      ...SAVED,
      responseType: 'classes',
      regression: { ...SAVED.regression, classes: ['no', 'yes'] },
    };
    await expect(net.analyst.validate({ model: classes })).rejects.toThrow(
      'predicts no, yes, but the study has "y" as numbers',
    );

    await Promise.all([1, 2, 3].map((i) => net.rejoin(i, { policy: { trials: true } })));
    for (const [policy, rule] of [
      [{ minRows: 95 }, 'minRows'],
      [{ sumsPerValue: 0.01 }, 'sumsPerValue'],
      [{ maxWork: 0.01 }, 'maxWork'],
    ]) {
      await net.rejoin(0, { policy: { trials: true, ...policy } });
      await expect(net.analyst.validate({ method: 'sir' })).rejects.toMatchObject({ site: 'a', rule });
    }
  });
});

describe('fedslice validate', () => {
  const flags = ['--features', 'a,b', '--set', 'rho=0', '--by', 'site', '--json'];

  it('compares methods on files, and writes a report in which names stay text', async () => {
    const files = TEXTS.map((text, i) => write(`site-${i}.csv`, text.replace(',y\n', `,${MARKUP}\n`)));
    const outputs = ['--out', path('figures.json'), '--report', path('figures.html')];
    const { stdout } = await fedslice(
      'validate',
      ...files,
      '--response',
      MARKUP,
      '--methods',
      'conditional-penalized,sir',
      ...flags,
      ...outputs,
    );
    expect(Math.abs(JSON.parse(stdout).overall.auc - R.bySite.auc[0])).toBeLessThan(0.002);
    const html = readFileSync(path('figures.html'), 'utf8');
    expect(html).toMatch(/Difference from conditional-penalized[^]*ROC curve of sir/);
    expect(html).not.toContain('<img');
    const again = await fedslice('report', path('figures.json'), '--out', path('again.html'));
    expect(again.stdout).toContain('Brier score');
    expect(readFileSync(path('again.html'), 'utf8')).toBe(html);
  });

  it('runs a job with --server', async () => {
    const net = await study({ policy: { leaveSiteOut: true } });
    const key = write('analyst.key', JSON.stringify(net.identity), { mode: 0o600 });
    const dial = [write('study.json', JSON.stringify(net.study)), '--server', net.server, '--key', key];
    const { stdout } = await fedslice('validate', ...dial, '--method', GLM.method, ...flags);
    expect(JSON.parse(stdout).overall.brier).toBeCloseTo(R.bySite.brier[0], 6);
  });
});
