import { readFileSync, statSync } from 'node:fs';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { kernelSir } from '../../dist/core/src/methods/nonlinear/kernel-sir/index.js';
import { fedslice, scratch, toCsv } from '../support/cli.js';
import { records } from '../support/data.js';
import { DATA, federation } from '../support/federation.js';

const { path, write } = scratch();
const EXACT = { method: 'kernel-sir', map: 'exact' };
const FLAGS = ['--method', 'kernel-sir', '--set', 'map=exact', '--response', 'y'];

describe('an exact kernel', () => {
  it('is refused by the analyst, the coordinator and a site, each by itself', async () => {
    const net = await federation();
    await expect(net.analyst.submit({ ...EXACT, sites: ['a'] })).rejects.toThrow(/one local table/);

    // The parties read a job in this order, and the first few stand for ones that lack the check.
    const check = vi.spyOn(kernelSir, 'holdsRows');
    onTestFinished(() => check.mockRestore());
    check.mockReturnValueOnce(false);
    await expect(net.analyst.submit(EXACT)).rejects.toThrow(/one local table/);
    expect(check).toHaveBeenCalledTimes(2);
    expect((await net.analyst.status()).jobs).toEqual([]);

    check.mockReturnValueOnce(false).mockReturnValueOnce(false);
    const job = await net.analyst.submit(EXACT);
    await expect(net.analyst.result(job)).rejects.toMatchObject({
      code: 'refused',
      message: expect.stringMatching(/one local table/),
    });
  });

  it('is saved for its owner alone, says that it holds rows, and classifies from its file', async () => {
    const rows = records(DATA[1], ([, u]) => ({ y: Math.abs(u) > 0.7 ? 'far' : 'near' }));
    const [file, model] = [write('rows.csv', toCsv(rows)), write('model.json', '', { mode: 0o644 })];
    const fitted = await fedslice('fit', file, ...FLAGS, '--out', model, '--report', path('report.html'));
    expect(fitted.stdout).toMatch(
      /1 nonlinear score[^]*no\s+loadings[^]*holds every row[^]*It holds the rows/,
    );
    expect(statSync(model).mode & 0o777).toBe(0o600);
    expect(readFileSync(path('report.html'), 'utf8')).toMatch(/holds every row[^]*no loadings/);
    const [predicted, scores, loadings] = await Promise.all([
      fedslice('predict', model, file),
      fedslice('transform', model, file),
      fedslice('loadings', model),
    ]);
    const labels = predicted.stdout.trim().split(/\r?\n/).slice(1);
    expect(labels.filter((label, i) => label === rows[i].y).length).toBeGreaterThan(0.9 * rows.length);
    expect(scores.stdout).toMatch(/^score1\s+-?\d/);
    expect(loadings).toMatchObject({ status: 2, stderr: expect.stringMatching(/no loadings/) });
  });
});
