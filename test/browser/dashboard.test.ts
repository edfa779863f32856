import { generateIdentity } from 'fedslice';
import { Site } from 'fedslice/client';
import { Coordinator } from 'fedslice/server';
import { readFileSync } from 'node:fs';
import { describe, expect, it, onTestFinished } from 'vitest';
import { METHODS } from '../../dist/core/src/methods/registry.js';
import { button, downloaded, flaws, signIn, tabTo } from '../support/browser.js';
import { MARKUP, newStudy, useChromium } from './support.js';

const { newPage } = await useChromium();

async function joinNorth({ study, server, tables, files, path }) {
  const identity = JSON.parse(readFileSync(files.key, 'utf8'));
  const site = await Site.join({
    study,
    server,
    identity,
    data: tables[0],
    stateFolder: path('north'),
    policy: { siteAdmm: true },
  });
  onTestFinished(() => site.close());
}

describe('the dashboard', () => {
  it("shows nothing of the study without an analyst's key", async () => {
    const net = await newStudy();
    await joinNorth(net);
    const job = await net.analyst.submit({ method: 'sir' });
    await net.analyst.result(job);
    const secrets = new RegExp(
      [job, net.study.id, net.study.sites[0].key, 'onerror=alert', '\\bbmi\\b', '"(north|south|ann)"'].join(
        '|',
      ),
    );
    const page = await newPage();
    const bodies = [];
    page.on('response', (response) => bodies.push(response.text()));
    await page.goto(net.server);
    await button(page, 'Sign in').waitFor();
    expect(await flaws(page)).toEqual([]);
    expect((await Promise.all(bodies)).join() + (await page.content())).not.toMatch(secrets);
    page.removeAllListeners('response');

    // A site's key, and a stranger who has written their own key into a copy of the study.
    await signIn(page, net, net.files.key);
    await page.getByText("This key is not one of the study's analysts").waitFor();
    const stranger = generateIdentity();
    const forged = net.write('forged.json', {
      ...net.study,
      analysts: [{ name: 'ann', key: stranger.publicKey }],
    });
    await signIn(page, { ...net, files: { study: forged } }, net.write('stranger.key', stranger));
    await page.getByText("not one of the analysts in the coordinator's copy").waitFor();
    expect(Buffer.concat(page.seen.received).toString() + (await page.content())).not.toMatch(secrets);
    await signIn(page, net);
    await button(page, 'Report').waitFor();
    expect(Buffer.concat(page.seen.received).toString()).toMatch(secrets);

    for (const path of ['/study.json', '/status', `/job-${job}.json`, '/%2e%2e/package.json', '/constructor'])
      expect((await fetch(net.server + path)).status).toBe(404);
  });

  it('sets a policy that stops a script and a fetch, and can be switched off', async () => {
    const net = await newStudy();
    for (const path of ['/', '/site.html', '/engine-worker.js'])
      expect((await fetch(net.server + path)).headers.get('content-security-policy')).toMatch(
        /default-src 'none'.*connect-src 'self'.*frame-ancestors 'none'/,
      );
    const bare = await Coordinator.open({ study: net.study, stateFolder: net.path('bare') });
    onTestFinished(() => bare.close());
    const other = await bare.listen({ port: 0, pages: false });
    expect([(await fetch(other)).status, (await fetch(`${other}/health`)).status]).toEqual([404, 200]);

    const page = await newPage();
    await page.goto(net.server);
    await page.evaluate(
      `document.body.innerHTML = '${MARKUP}'; fetch('${other}/health', { mode: 'no-cors' }).catch(() => {})`,
    );
    await expect.poll(() => page.seen.faults.join('\n')).toMatch(/^script-src/m);
    await expect.poll(() => page.seen.faults.join('\n')).toMatch(/^connect-src/m);
    expect(page.seen.faults.join()).not.toMatch(/a dialog/);
  });

  it('has a field for every option of every method, and submits what was typed', async () => {
    const net = await newStudy();
    await joinNorth(net);
    const page = await newPage();
    await signIn(page, net);
    await page.getByText('Options of').click();
    const field = (label) => page.getByLabel(label, { exact: true });
    for (const { name, options } of METHODS) {
      await field('Method').selectOption(name);
      for (const option of Object.keys(options.shape)) await field(option).waitFor();
    }
    await field('Method').selectOption('sir');
    await field('slices').fill('1');
    await button(page, 'Submit the job').click();
    await page.getByRole('alert').getByText('The option slices cannot be 1').waitFor();
    await field('slices').fill('');
    await field('cuts').fill('-0.5, 0.5');
    await field('dimension').fill('2');
    await field(MARKUP).uncheck();
    await button(page, 'Submit the job').click();
    expect(JSON.parse(await downloaded(page, 'Download the model'))).toMatchObject({
      method: 'sir',
      dimension: 2,
      options: { cuts: [-0.5, 0.5], exclude: [MARKUP] },
    });

    await field('Method').selectOption('dp-sir');
    await field('epsilon').fill('8');
    await field('bounds').fill('-6, 6');
    await field('noise').selectOption('sites');
    await button(page, 'Submit the job').click();
    await button(page, 'Report').nth(1).waitFor();
    await button(page, 'Report').first().click();
    await page.getByText(/epsilon 8, delta.*The sites added the noise/).waitFor();
    expect(await flaws(page)).toEqual([]);
  });

  it('follows sites and rounds as they come, and submits and cancels by keyboard', async () => {
    const net = await newStudy();
    const page = await newPage();
    const press = async (control) => {
      await tabTo(page, control);
      await page.keyboard.press('Enter');
    };
    await signIn(page, net);
    await page.getByText('2 of 3 sites online').waitFor();
    await press(button(page, 'Submit the job'));
    await page.getByText('waiting for north (offline)').waitFor();
    await press(button(page, 'Cancel'));
    await page.getByText('The job was cancelled by ann.').waitFor();
    await joinNorth(net);
    await page.getByText('3 of 3 sites online').waitFor();
    const slow = { refine: false, solver: 'site-admm', rho: 0.01, dimension: 2 };
    for (let jobs = 0; jobs < 4; jobs++) await net.analyst.submit(slow);
    await page
      .getByText(/round \d+: /)
      .first()
      .waitFor();
    await net.coordinator.close();
    await page.getByText('The coordinator does not answer').waitFor();
    await press(button(page, 'Sign out'));
    await button(page, 'Sign in').waitFor();
    expect(page.seen.faults).toEqual([]);
  });

  it('stays signed in across a reload only if asked', async () => {
    const net = await newStudy();
    const page = await newPage();
    const kept = () => page.evaluate('sessionStorage.length + localStorage.length');
    await signIn(page, net);
    await page.getByText('sites online').waitFor();
    expect(await kept()).toBe(0);
    await page.reload();
    await page.getByLabel('Study file').setInputFiles(net.files.study);
    await page.getByLabel('Key file').setInputFiles(net.files.analyst);
    await page.getByLabel('Stay signed in').check();
    await button(page, 'Sign in').click();
    await page.getByText('sites online').waitFor();
    await page.reload();
    await button(page, 'Sign out').click();
    expect(await kept()).toBe(0);
  });
});
