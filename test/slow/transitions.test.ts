import { fit, predict } from 'fedslice';
import { parseCsv } from 'fedslice/client';
import { expect, it } from 'vitest';
import { notices, records, sites } from '../support/data.js';
import { expectClose } from '../support/expect.js';
import { federation } from '../support/federation.js';
import { pageOf, textOf } from '../support/report.js';

// States are numbers, which a study takes as continuous until the sites have counted them.
const PARTS = sites({
  link: ([u], e) => Number(u + e > -0.5) + Number(u + e > 0.5),
  sizes: [120, 150, 170],
});
function tableOf(part, priorOf) {
  const rows = records(part, (_, i) => ({ prior: priorOf(i) }));
  return parseCsv([Object.keys(rows[0]), ...rows.map(Object.values)].join('\n'));
}
const TABLES = PARTS.map((part) => tableOf(part, (i) => i % 2));
const OPTIONS = { method: 'rr-markov', response: 'y', priorState: 'prior', condition: ['x1'] };

it('fits transitions over the network as in a simulation', async () => {
  const net = await federation({ columnsFrom: TABLES[0], site: (i) => ({ data: TABLES[i] }) });
  const models = [await net.analyst.fit(OPTIONS), await fit(TABLES, OPTIONS)];
  const [deployed, simulated] = models.map((model) => predict(model, TABLES[0]).probabilities.flat());
  expectClose(deployed, simulated, 1e-8);
});

it('needs the sites to allow a prior state that only one of them has', async () => {
  const tables = PARTS.map((part, s) => tableOf(part, (i) => (s === 2 && i % 2 ? 2 : i % 2)));
  const net = await federation({ columnsFrom: tables[0], site: (i) => ({ data: tables[i] }) });
  await expect(net.analyst.fit(OPTIONS)).rejects.toMatchObject({ rule: 'residentPopulations' });
  expect(notices(await fit(tables, OPTIONS))).toMatch(/Only one site has the rows of prior=2,/);
});

it('reports the transitions and the free columns', async () => {
  const model = await fit(TABLES, OPTIONS);
  const page = pageOf(model, TABLES);
  const [{ intercept }] = model.transitions.origins[0].moves;
  expect(textOf(page, 'Finding')).toContain('the model holds x1');
  expect(textOf(page, 'Transitions')).toContain(intercept.toFixed(3));
  expect(textOf(page, 'Columns named in condition')).toContain('standard error');
});
