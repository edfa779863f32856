import { mkdirSync, readFileSync } from 'node:fs';
import { fit, scoreTrial } from 'fedslice';
import { chromium } from 'playwright-core';
import { describe, expect, it, onTestFinished } from 'vitest';
import {
  button,
  downloaded,
  flaws,
  host,
  joinStudy,
  LAUNCH,
  online,
  setUpSite,
  signIn,
  tabTo,
  watchedPage,
} from '../support/browser.js';
import { fedslice } from '../support/cli.js';
import { modelGap, until } from '../support/deployment.js';
import { FORMS } from '../support/files.js';
import { MARKUP, newStudy, originsOf, ROWS, useChromium } from './support.js';

const { browser, newPage } = await useChromium();
const simulated = (net, options) => fit(net.tables, { response: 'outcome', ...options });
const northIsOnline = (net) => net.coordinator.status().sites[0].online;
/** It takes hundreds of rounds, so that a fault can strike in the middle. */
const LONG_JOB = { refine: false, solver: 'site-admm', rho: 0.05, dimension: 1 };

/** The cells that the bytes hold: as text, or as a double in either order. Levels are public. */
function cellsIn(bytes, rows) {
  return rows
    .flatMap((row) => Object.values({ ...row, ward: row.patient }))
    .filter((cell) => {
      if (typeof cell === 'string') return bytes.includes(cell);
      const double = Buffer.from(Float64Array.of(cell).buffer);
      return [String(Math.abs(cell)).slice(0, 12), double, Buffer.from(double).reverse()].some((form) =>
        bytes.includes(form),
      );
    });
}

async function unattended(net, policy = {}) {
  const page = await newPage();
  await setUpSite(page, net.server, net.files);
  await page.getByText('Use a policy file').click();
  await page.getByLabel('Policy file').setInputFiles(net.write('policy.json', policy));
  await page.getByText('The rules of').waitFor();
  await joinStudy(page);
  return page;
}

describe('a site in Chromium, beside two in Node', () => {
  it("gives the simulation's model for a job from the dashboard, and sends no cell", async () => {
    const net = await newStudy();
    const [site, dashboard] = [await newPage(), await newPage()];
    await setUpSite(site, net.server, net.files);
    expect(await site.getByRole('group', { name: 'How the file was read' }).innerText()).toContain(MARKUP);
    expect(await flaws(site)).toEqual([]);
    await joinStudy(site);

    await signIn(dashboard, net);
    await dashboard.getByText('3 of 3 sites online').waitFor();
    await dashboard.getByLabel('whether joining was worth it').check();
    await button(dashboard, 'Submit the job').click();
    await button(site, 'Approve').waitFor();
    await dashboard.getByText("waiting for north (its operator's approval)").first().waitFor();
    expect([...(await flaws(site)), ...(await flaws(dashboard))]).toEqual([]);
    await button(site, 'Approve').click();
    await site.getByText('a trial shows exact sums').waitFor();
    await dashboard.getByText('fedssir (trial)').waitFor();
    await button(site, 'Approve').click();
    const [trial, job] = net.coordinator.status().jobs.map(({ id }) => id);

    const model = JSON.parse(await downloaded(dashboard, `Download the model of job ${job}`));
    expect(model.selected).toEqual([MARKUP, 'bmi']);
    expect(modelGap(model, await simulated(net))).toBeLessThan(1e-9);
    await button(dashboard, `Report of job ${job}`).click();
    await dashboard.getByRole('img', { name: 'Standardised loadings' }).waitFor();
    expect(await downloaded(dashboard, 'Download the report')).not.toMatch(/local data|by site|<img/);
    expect(await dashboard.getByRole('region', { name: 'Finding' }).innerText()).toContain(MARKUP);

    await button(site, `Model and plots of job ${job}`).click();
    await site.getByRole('img', { name: 'outcome against score 1' }).waitFor();
    expect(JSON.parse(await downloaded(site, 'Download the model'))).toEqual(model);
    await button(site, 'Back').click();
    await button(site, `Model and plots of job ${trial}`).click();
    const { together } = await scoreTrial(await simulated(net, { holdOut: 1 }), net.tables[0]);
    expect(await site.getByRole('group', { name: 'Held-out errors' }).innerText()).toContain(
      together.toPrecision(3),
    );
    expect([...(await flaws(site)), ...(await flaws(dashboard))]).toEqual([]);

    const traffic = Buffer.concat(site.seen.sent);
    expect(traffic.length).toBeGreaterThan(model.diagnostics.bytes / 3);
    expect(cellsIn(traffic, ROWS[0])).toEqual([]);
    const planted = Buffer.concat([
      traffic,
      Buffer.from(Float64Array.of(ROWS[0][7].bmi).buffer),
      Buffer.from(`${ROWS[0][9].age}`),
    ]);
    expect(cellsIn(planted, ROWS[0])).toEqual([ROWS[0][7].bmi, ROWS[0][9].age]);
    const secrets = [net.files.key, net.files.analyst].map(
      (file) => JSON.parse(readFileSync(file, 'utf8')).secretKey,
    );
    expect(
      secrets.filter((secret) => Buffer.concat([traffic, ...dashboard.seen.sent]).includes(secret)),
    ).toEqual([]);
    expect(site.seen.workers).toContain(`${net.server}/engine-worker.js`);
    expect([originsOf(site), originsOf(dashboard)]).toEqual([[net.server], [net.server]]);
  });

  it('rejoins after a reload in the middle of a job, and holds off a second tab', async () => {
    const net = await newStudy();
    const page = await unattended(net, { siteAdmm: true });
    const job = await net.analyst.submit(LONG_JOB);
    await until(() => net.coordinator.status().jobs[0].round > 8);
    await page.reload();
    expect(net.coordinator.status().jobs[0].state).toBe('running');
    expect(modelGap(await net.analyst.result(job), await simulated(net, LONG_JOB))).toBeLessThan(1e-9);
    await button(page, 'Model and plots').waitFor();

    const second = await watchedPage(page.context());
    await second.goto(page.url());
    await second.getByText('Another tab of this browser is running this site').waitFor();
    await button(second, 'Set the rules here instead').click();
    await second.getByLabel('Fewest sites').fill('4');
    await second.close();
    await page.reload();
    await online(page);
    await net.analyst.fit({ method: 'sir' });
    await button(page, 'Leave').click();
    await until(() => !northIsOnline(net));
    await page.reload();
    await button(page, 'Join the study').click();
    await page.getByText('choose a data file').waitFor();
    expect(page.seen.faults).toEqual([]);
  });

  it('rejoins after being frozen until the coordinator gave it up', async () => {
    const net = await newStudy();
    await unattended(net, { siteAdmm: true });
    const { processInfo } = await (await browser.newBrowserCDPSession()).send('SystemInfo.getProcessInfo');
    const signal = (name) =>
      processInfo.filter(({ type }) => type === 'renderer').forEach(({ id }) => process.kill(id, name));
    const job = await net.analyst.submit(LONG_JOB);
    await until(() => net.coordinator.status().jobs[0].round > 8);
    signal('SIGSTOP');
    await until(() => !northIsOnline(net)).finally(() => signal('SIGCONT'));
    expect(modelGap(await net.analyst.result(job), await simulated(net, LONG_JOB))).toBeLessThan(1e-9);
  });

  it('keeps its ledger and audit log when the browser is restarted, on a host of its own', async () => {
    const net = await newStudy({ bounds: [-6, 6] });
    expect((await fedslice('pages', net.path('pages'), '--server', net.server)).status).toBe(0);
    const { url, close } = await host(net.path('pages'));
    onTestFinished(close);
    const visit = async (task) => {
      const context = await chromium.launchPersistentContext(net.path('profile'), LAUNCH);
      const page = await watchedPage(context);
      await task(page).finally(() => context.close());
      expect([originsOf(page), page.seen.faults]).toEqual([[url, net.server].sort(), []]);
    };
    await visit(async (page) => {
      await setUpSite(page, url, net.files);
      expect(await page.getByText('This page comes from the coordinator').count()).toBe(0);
      await page.getByLabel('Jobs that I approve').selectOption('only risky changes');
      await page.getByLabel('Privacy budget').fill('6');
      await page.getByLabel('Rejoin by itself').uncheck();
      await joinStudy(page);
      await net.analyst.fit({ epsilon: 5 });
      await button(page, 'Model and plots').waitFor();
    });
    await visit(async (page) => {
      await page.goto(`${url}/site.html`);
      await page.getByLabel('Data file', { exact: true }).setInputFiles(net.files.data);
      await page.getByText('The file fits the study.').waitFor();
      await joinStudy(page);
      await expect(net.analyst.fit({ epsilon: 5 })).rejects.toMatchObject({ site: 'north', rule: 'budget' });
      mkdirSync(net.path('saved'));
      net.write('saved/audit.jsonl', await downloaded(page, 'Download the audit log'));
      net.write('saved/ledger.jsonl', await downloaded(page, 'Download the ledger'));

      // The coordinator's copy of the page has another address, and so no records until they are brought.
      await button(page, 'Leave').click();
      const records = net.write('records.json', await downloaded(page, 'Save all records'));
      await setUpSite(page, net.server, net.files);
      await page.getByText('Bring its records', { exact: true }).click();
      await page.getByLabel('Records').setInputFiles(records);
      await page.getByRole('region', { name: 'Privacy ledger' }).getByText('ε = 5.00').waitFor();
    });
    expect((await fedslice('audit', '--state', net.path('saved'))).stdout).toMatch(
      /accepted[^]*answered[^]*refused +budget[^]*verifies/,
    );
    expect(
      JSON.parse((await fedslice('budget', '--state', net.path('saved'), '--json')).stdout).spent.epsilon,
    ).toBeCloseTo(5, 3);
  });

  it('makes a key, joins, refuses and approves by keyboard alone', async () => {
    const page = await newPage();
    const first = await newStudy();
    await fedslice('pages', first.path('pages'));
    const { url, close } = await host(first.path('pages'));
    onTestFinished(close);
    const press = async (control, key = 'Enter') => {
      await tabTo(page, control);
      await page.keyboard.press(key);
    };
    const pick = async (label, file) => {
      const [chooser] = await Promise.all([
        page.waitForEvent('filechooser'),
        press(page.getByLabel(label, { exact: true }), 'Space'),
      ]);
      await chooser.setFiles(file);
    };
    await page.goto(`${url}/site.html`);
    await press(button(page, 'Make a key'));
    const net = await newStudy({ northKey: JSON.parse(await downloaded(page, 'Save the key file')) });
    await pick('Study file', first.files.study);
    await page.getByText("This key is not one of the study's sites").waitFor();
    await pick('Study file', net.files.study);
    await tabTo(page, page.getByLabel('Coordinator'));
    await page.keyboard.type(net.server);
    await pick('Data file', net.files.data);
    await page.getByText('The file fits the study.').waitFor();
    await press(button(page, 'Join the study'));
    const refused = expect(net.analyst.fit({ method: 'sir' })).rejects.toMatchObject({
      site: 'north',
      rule: 'approval',
    });
    await press(button(page, 'Refuse'));
    await refused;
    const cancelled = await net.analyst.submit({ method: 'sir' });
    await button(page, 'Approve').waitFor();
    await net.analyst.cancel(cancelled);
    await button(page, 'Approve').waitFor({ state: 'detached' });
    await net.analyst.submit({ method: 'sir' });
    await press(button(page, 'Approve'));
    await press(button(page, 'Model and plots'));
    await page.getByText('This page holds local data.').waitFor();
    expect(page.seen.faults).toEqual([]);
  });

  it('reads every form of file as Node does, and says why one does not fit', async () => {
    const net = await newStudy();
    const page = await newPage();
    await setUpSite(page, net.server, net.files);
    const table = [Object.keys(ROWS[0][0]), ...ROWS[0].map(Object.values)].map((row) => row.slice(1));
    const shown = () => page.getByRole('group', { name: 'How the file was read' }).innerText();
    const expected = await shown();
    const { 'gzip in two members': parted, ...forms } = FORMS;
    for (const [i, form] of Object.values(forms).entries()) {
      const name = `form-${i}`;
      await page.getByLabel('Data file', { exact: true }).setInputFiles(net.write(name, await form(table)));
      await page.getByText(`${name} has 90 rows`).waitFor();
      expect((await shown()).match(/\S+ to [-\d.]+/g).sort(), Object.keys(forms)[i]).toEqual(
        expected.match(/\S+ to [-\d.]+/g).sort(),
      );
    }
    await page
      .getByLabel('Data file', { exact: true })
      .setInputFiles(net.write('percent.csv', FORMS['percent signs'](table)));
    await page.getByRole('alert').getByText('Give --percent').waitFor();
    await page.getByText('Read it another way').click();
    await page.getByLabel('Percentages').selectOption('fraction');
    await page.getByText('The file fits the study.').waitFor();
    const long = FORMS.semicolons([table[0], ...Array.from({ length: 150 }, () => table.slice(1)).flat()]);
    await page.getByLabel('Data file', { exact: true }).setInputFiles(net.write('long.csv', long));
    await page.getByText('long.csv has 13500 rows').waitFor();
    expect([long.length > 2 ** 20, (await shown()).match(/\S+ to [-\d.]+/g)]).toEqual([
      true,
      expected.match(/\S+ to [-\d.]+/g),
    ]);
    const faulty = {
      'in several parts': parted(table),
      'is cut short, damaged': 'PAR1\x15 broken PAR1',
      'There is no column "bmi"': readFileSync(net.files.data, 'utf8').replace('bmi', 'mass'),
    };
    for (const [message, content] of Object.entries(faulty)) {
      await page
        .getByLabel('Data file', { exact: true })
        .setInputFiles(net.write(`faulty-${content.length}`, content));
      await page.getByRole('alert').getByText(message).waitFor();
    }
    expect(page.seen.faults).toEqual([]);
  });
});
