import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { button, downloaded, flaws, joinStudy, online, setUpSite } from '../support/browser.js';
import { toCsv } from '../support/cli.js';
import { newStudy, ROWS, useChromium } from './support.js';

const { newPage } = await useChromium();
const JOB = { epsilon: 3, noise: 'sites' };
const EVICTION = "This browser may erase the site's records";
const refusedBy = (rule) => ({ site: 'north', rule });
const study = () => newStudy({ bounds: [-6, 6] });
const ledgerOf = (page) => page.getByRole('region', { name: 'Privacy ledger' });
/** Waits until the page lists this many private jobs. */
const charged = (page, jobs) =>
  expect
    .poll(() => page.getByRole('group', { name: 'Private jobs' }).locator('tbody tr').count(), {
      timeout: 30_000,
    })
    .toBe(jobs);

async function setRules(page, budget) {
  await page.getByLabel('Jobs that I approve').selectOption('only risky changes');
  await page.getByLabel('Privacy budget').fill(budget);
}

async function siteWith(net, budget) {
  const page = await newPage();
  await setUpSite(page, net.server, net.files);
  await setRules(page, budget);
  return page;
}

async function leaveAndSave(page, net, name) {
  await button(page, 'Leave').click();
  return net.write(name, await downloaded(page, 'Save all records'));
}

async function bring(page, file) {
  const field = page.getByLabel('Records', { exact: true });
  if (!(await field.isVisible())) await page.getByText('Bring its records', { exact: true }).click();
  await field.setInputFiles(file);
  await page.getByText('The records are merged').waitFor();
}

/** Collects the page's questions, and answers each with `yes`. */
function answering(page, yes) {
  const asked = [];
  page.removeAllListeners('dialog').on('dialog', (dialog) => {
    asked.push(dialog.message());
    return yes ? dialog.accept() : dialog.dismiss();
  });
  return asked;
}

describe("a browser's site that moves", () => {
  it('takes its key, its rules and its spending in one file, and cannot go back without them', async () => {
    const net = await study();
    const first = await siteWith(net, '5');
    await joinStudy(first);
    await net.analyst.fit(JOB);
    const saved = await leaveAndSave(first, net, 'first.json');

    const second = await newPage();
    await second.goto(`${net.server}/site.html`);
    await bring(second, saved);
    await second.getByLabel('Data file', { exact: true }).setInputFiles(net.files.data);
    await second.getByText('The file fits the study.').waitFor();
    expect(await flaws(second)).toEqual([]);
    await joinStudy(second);
    await expect(net.analyst.fit({ ...JOB, epsilon: 4.5 })).rejects.toMatchObject(refusedBy('budget'));
    await expect(net.analyst.fit({ method: 'sir' })).rejects.toMatchObject(refusedBy('requirePrivacy'));
    await net.analyst.fit(JOB);
    const newer = await leaveAndSave(second, net, 'second.json');

    await button(first, 'Join the study').click();
    await first
      .getByRole('alert')
      .getByText(/has answered 1 job of which.*answers nothing/)
      .waitFor();
    await bring(first, newer);
    await charged(first, 2);
    await joinStudy(first);
    await expect(net.analyst.fit(JOB)).rejects.toMatchObject(refusedBy('budget'));
  });

  it('answers nothing with its key alone until it starts afresh, and then merges both pasts', async () => {
    const net = await study();
    const first = await siteWith(net, '5');
    await joinStudy(first);
    await net.analyst.fit(JOB);
    const saved = await leaveAndSave(first, net, 'first.json');

    const second = await siteWith(net, '');
    const job = await net.analyst.submit(JOB);
    await button(second, 'Join the study').click();
    await second.getByRole('alert').getByText('This site answers nothing until').waitFor();
    expect(net.coordinator.status().jobs[0]).toMatchObject({ id: job, state: 'waiting', round: 0 });
    expect(await flaws(second)).toEqual([]);
    await button(second, 'Start afresh').click();
    await net.analyst.result(job);
    await ledgerOf(second).getByText('The site started afresh').waitFor();

    await button(second, 'Leave').click();
    await bring(second, saved);
    await charged(second, 2);
    await joinStudy(second);
    await expect(net.analyst.fit(JOB)).rejects.toMatchObject(refusedBy('budget'));
    expect(await downloaded(second, 'Download the audit log')).toMatch(/"afresh"[^]*"merged"/);
  });
});

describe('storage that may be erased', () => {
  it('is put to the operator of a site with a budget, as is a budget that has grown', async () => {
    const net = await study();
    const page = await siteWith(net, '5');
    const declined = answering(page, false);
    await button(page, 'Join the study').click();
    await page.getByRole('alert').getByText(EVICTION).waitFor();
    expect([declined, net.coordinator.status().sites[0].online]).toEqual([
      [expect.stringMatching(EVICTION)],
      false,
    ]);
    answering(page, true);
    await joinStudy(page);
    await page.reload();
    await online(page);
    await page.getByText(EVICTION).waitFor();
    expect(await flaws(page)).toEqual([]);

    await button(page, 'Leave').click();
    await setRules(page, '');
    answering(page, false);
    await button(page, 'Join the study').click();
    await page.getByRole('alert').getByText('had a budget of ε = 5').waitFor();
  });

  it('is not mentioned once the browser grants persistence', async () => {
    const net = await study();
    const page = await siteWith(net, '5');
    await page.evaluate('void (navigator.storage.persist = async () => true)');
    const asked = answering(page, false);
    await joinStudy(page);
    expect([asked, await page.getByText(EVICTION).count()]).toEqual([[], 0]);
  });
});

it('an embedded site needs leave to run a budget in such storage, and moves by export and import', async () => {
  const net = await study();
  const given = {
    server: net.server,
    study: net.study,
    identity: JSON.parse(readFileSync(net.files.key, 'utf8')),
  };
  const [first, second] = [await newPage(), await newPage()];
  for (const page of [first, second]) {
    await page.goto(`${net.server}/licenses.txt`);
    await page.evaluate(`(async () => {
      const { Site, parseCsv } = await import('./client.js');
      const options = { ...${JSON.stringify(given)}, data: parseCsv(${JSON.stringify(toCsv(ROWS[0]))}), stateFolder: 'app' };
      const events = [];
      const join = async (more) => {
        window.site = await Site.join({ ...options, policy: { budget: { epsilon: 4 } }, onLog: ({ event }) => event !== 'notice' && events.push(event), ...more });
        await site.connected;
        return events;
      };
      Object.assign(window, { Site, join: (more) => join(more).catch(({ message }) => message) });
    })()`);
  }
  expect(await first.evaluate('join()')).toEqual(['evictable', 'connected']);
  await net.analyst.fit(JOB);
  const text = await first.evaluate("site.close().then(() => Site.exportRecords('app'))");

  expect(await second.evaluate('join()')).toMatch('has answered 1 job');
  await second.evaluate(`Site.importRecords('app', ${JSON.stringify(text)})`);
  expect(await second.evaluate('join()')).toContain('connected');
  await expect(net.analyst.fit(JOB)).rejects.toMatchObject(refusedBy('budget'));
});
