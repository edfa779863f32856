import { readFileSync } from 'node:fs';
import { fit, parseModel } from 'fedslice';
import { describe, expect, it } from 'vitest';
import { fedslice, scratch } from '../support/cli.js';
import { pooled, sites } from '../support/data.js';
import { csvOf } from '../support/deployment.js';
import { expectClose } from '../support/expect.js';
import { DATA, federation } from '../support/federation.js';

const OPTIONS = { method: 'plssvm', cuts: [-0.5, 0.3, 1.2], dimension: 2 };
const OLD = DATA.slice(0, 3);
const [NEW, NEWER] = [2, 3].map((seed) => sites({ sizes: [53, 71, 97], seed }));
const rowsWhere = (data, keep) =>
  data.map(({ x, y }) => ({ x: x.filter((_, i) => keep(i)), y: y.filter((_, i) => keep(i)) }));
const [GONE, KEPT] = [true, false].map((gone) => rowsWhere(OLD, (i) => (i % 3 === 1) === gone));
const joined = (...parts) => OLD.map((_, i) => pooled(parts.map((part) => part[i])));
const { write } = scratch();

/** Restarts the sites on these rows. With `asked`, their operators approve every request and note it there. */
function hold(net, data, asked) {
  const approve = asked && ((request) => asked.push(request) > 0);
  return Promise.all(data.map((site, i) => net.rejoin(i, { data: site, approve })));
}

async function expectFitOf(model, data) {
  const fresh = await fit(data, OPTIONS);
  expect(model.rows).toBe(fresh.rows);
  expect(model.diagnostics.sliceCounts).toEqual(fresh.diagnostics.sliceCounts);
  expectClose(model.directions.flat(), fresh.directions.flat(), 1e-8);
}

async function afterRemoval() {
  const net = await federation({ policy: { growthRows: 20 } });
  const [first, asked] = [await net.analyst.fit(OPTIONS), []];
  await hold(net, GONE, asked);
  return { net, asked, first, less: await net.analyst.fit({ resume: first, update: 'remove' }) };
}

describe('a job that removes rows', () => {
  it("takes out the rows that each site joined with, on its operator's word", async () => {
    const { net, asked, first, less } = await afterRemoval();
    await expectFitOf(less, KEPT);
    expect(asked.map(({ rule }) => rule)).toEqual(['removal', 'removal', 'removal']);
    expect(asked[0].reason).toMatch(/removes from a model ALL rows/);

    await hold(net, GONE);
    const again = net.analyst.fit({ resume: first, update: 'remove' });
    await expect(again).rejects.toMatchObject({ rule: 'removal' });
    await expect(net.analyst.fit({ method: 'sir' })).rejects.toMatchObject({ rule: 'changedData' });
  });

  it('is refused without approval, for rows that are new, and by a site that had no part', async () => {
    const net = await federation({ policy: { growthRows: 20 } });
    const first = await net.analyst.fit(OPTIONS);
    const remove = (resume) => net.analyst.fit({ resume, update: 'remove' });
    await expect(remove(first)).rejects.toMatchObject({ rule: 'removal' });
    await hold(net, joined(OLD, NEW), []);
    await expect(remove(first)).rejects.toThrow(/has not used/);
    await hold(net, GONE, []);
    await expect(remove(await fit(OLD, OPTIONS))).rejects.toMatchObject({ rule: 'unknownModel' });
    const few = { data: rowsWhere(GONE, (i) => i < 4)[0], policy: { minRows: 2 }, approve: () => true };
    await net.rejoin(0, few);
    await expect(remove(first)).rejects.toThrow(/fewer than 5 usable rows to remove/);
  });

  it('lets a later job add just the new rows, whether or not a file has kept the removed ones', async () => {
    const { net, less } = await afterRemoval();
    await hold(net, joined(OLD, NEW));
    const more = await net.analyst.fit({ resume: less });
    await expectFitOf(more, joined(KEPT, NEW));

    const asked = [];
    await hold(net, joined(KEPT, NEW, NEWER), asked);
    await expectFitOf(await net.analyst.fit({ resume: more }), joined(KEPT, NEW, NEWER));
    await expectFitOf(await net.analyst.fit({ resume: less }), joined(KEPT, NEW, NEWER));
    expect(asked.map(({ reason }) => reason).join()).not.toMatch(/count twice/);
  });

  it('never counts old rows again that it cannot skip, though the operator approves', async () => {
    const { net, less } = await afterRemoval();
    await hold(net, joined(NEW, KEPT), []);
    await expect(net.analyst.fit({ resume: less })).rejects.toThrow(/cannot tell them from the new ones/);
  });

  it('runs from the command line in a simulation', async () => {
    const files = (name, data) => data.map((site, i) => write(`${name}-${i}.csv`, csvOf(site)));
    const model = write('model.json', JSON.stringify(await fit(OLD, OPTIONS)));
    const run = async (...args) => {
      const { status, stderr } = await fedslice('fit', ...args, '--resume', model, '--out', model);
      expect(status, stderr).toBe(0);
    };
    await run(...files('gone', GONE), '--set', 'update=remove');
    await run(...files('new', NEW));
    await expectFitOf(parseModel(readFileSync(model, 'utf8')), joined(KEPT, NEW));
  });
});
