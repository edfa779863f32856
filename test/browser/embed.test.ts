import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { gzipSync } from 'node:zlib';
import { fit, validate } from 'fedslice';
import { build } from 'vite';
import { describe, expect, it, onTestFinished } from 'vitest';
import { button, flaws, host, joinStudy, setUpSite } from '../support/browser.js';
import { fedslice, ROOT, scratch, toCsv } from '../support/cli.js';
import { modelGap } from '../support/deployment.js';
import { MARKUP, newStudy, ROWS, useChromium } from './support.js';

const { newPage } = await useChromium();
const { path, write } = scratch();

/** Of all the files that a page has loaded, those of its workers included. */
function gzippedBytes({ seen }) {
  const names = new Set(
    seen.urls.filter((url) => /\.(js|css)$/.test(url)).map((url) => url.split('/').at(-1)),
  );
  expect(names).toContain('engine-worker.js');
  return [...names].reduce(
    (total, name) => total + gzipSync(readFileSync(join(ROOT, 'dist/pages', name))).length,
    0,
  );
}

describe('fedslice/client in a browser', () => {
  it('runs the example, built by Vite with no shim', async () => {
    const warnings = [];
    const note = (text) => warnings.push(text);
    const customLogger = {
      info() {},
      warn: note,
      warnOnce: note,
      error: note,
      clearScreen() {},
      hasErrorLogged: () => false,
    };
    await build({
      root: join(ROOT, 'examples/embed'),
      configFile: false,
      customLogger,
      build: { outDir: path('app') },
    });
    expect(warnings.filter((text) => /externalized/.test(text))).toEqual([]);
    const [net, page, { url, close }] = [await newStudy(), await newPage(), await host(path('app'))];
    onTestFinished(close);
    await page.goto(url);
    await page.getByLabel('Coordinator').fill(net.server);
    for (const name of ['study', 'key', 'data']) await page.getByLabel(name).setInputFiles(net.files[name]);
    await button(page, 'Join').click();
    await page.getByText('Joined as north').waitFor();
    expect(modelGap(await net.analyst.fit(), await fit(net.tables, { response: 'outcome' }))).toBeLessThan(
      1e-9,
    );
    await page.getByText(`Selected: ${MARKUP}, bmi`).waitFor();
  });

  it('is under 200 kB gzipped, as client.js, and as the ready page that has answered a job', async () => {
    const net = await newStudy();
    const [bare, ready] = [await newPage(), await newPage()];
    await bare.goto(`${net.server}/licenses.txt`);
    const given = {
      server: net.server,
      study: net.study,
      identity: JSON.parse(readFileSync(net.files.key, 'utf8')),
    };
    const outcome = await bare.evaluate(`(async () => {
      const { Site, parseCsv } = await import('./client.js');
      const options = { ...${JSON.stringify(given)}, data: parseCsv(${JSON.stringify(toCsv(ROWS[0]))}), stateFolder: 'app' };
      const refusal = await Site.join({ ...options, policy: { approval: true } }).catch(({ message }) => message);
      const site = await Site.join(options);
      await site.connected;
      await site.close();
      return [refusal, site.name];
    })()`);
    expect(outcome).toEqual([expect.stringMatching(/needs approve/), 'north']);
    await setUpSite(ready, net.server, net.files);
    await joinStudy(ready);
    await Promise.all([net.analyst.fit(), button(ready, 'Approve').click()]);
    const sizes = [bare, ready].map(gzippedBytes);
    console.info(`Gzipped: client.js ${sizes[0]} bytes, the site's page ${sizes[1]}.`);
    for (const size of sizes) expect(size).toSatisfy((bytes) => bytes > 100_000 && bytes < 200_000);
  });

  it('answers a validation, whose code it then fetches, and keeps its own figures', async () => {
    const [net, page] = [await newStudy(), await newPage()];
    await setUpSite(page, net.server, net.files);
    await joinStudy(page);
    const options = { response: 'outcome', method: 'sir', folds: 2 };
    const [found] = await Promise.all([net.analyst.validate(options), button(page, 'Approve').click()]);
    const { overall, methods } = await validate(net.tables, options);
    expect(found.overall.r2).toBeCloseTo(overall.r2, 9);
    const [saved] = await Promise.all([
      page.waitForEvent('download'),
      page.getByText("This site's figures").click(),
    ]);
    expect(JSON.parse(readFileSync(await saved.path(), 'utf8')).overall.r2).toBeCloseTo(
      methods[0].bySite[0].overall.r2,
      9,
    );
  });
});

describe('a saved report', () => {
  it.each([
    ['--compare'],
    ['--set=refine=false'],
    ['--method=pca'],
    ['--epsilon=5', '--bounds=-6:6', '--exclude=patient,ward'],
  ])('works offline and prints, with %s', async (...flags) => {
    const files = ROWS.map((rows, i) => write(`${MARKUP}${i}.csv`, toCsv(rows)));
    expect(
      (await fedslice('fit', ...files, '--response', 'outcome', ...flags, '--report', path('report.html')))
        .status,
    ).toBe(0);
    const page = await newPage({ offline: true });
    await page.goto(pathToFileURL(path('report.html')).href);
    expect(await page.getByRole('region', { name: 'Standardised loadings' }).textContent()).toContain(MARKUP);
    expect(await flaws(page)).toEqual([]);
    expect(page.seen.urls).toEqual([page.url()]);
    expect(await page.locator('meta[http-equiv="Content-Security-Policy"]').getAttribute('content')).toMatch(
      /^default-src 'none'/,
    );
    await page.emulateMedia({ media: 'print', colorScheme: 'dark' });
    expect(await page.evaluate('getComputedStyle(document.body).backgroundColor')).toBe('rgb(255, 255, 255)');
  });
});
