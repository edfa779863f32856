// Draws every page on the example data, on a desktop in light and on a phone in dark, into the folder given.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import {
  button,
  joinStudy,
  NAMES,
  setUpSite,
  signIn,
  startChromium,
  studyFor,
} from '../test/support/browser.js';
import { fedslice } from '../test/support/deployment.js';

const [folder] = process.argv.slice(2);
if (!folder) throw new Error('Usage: node scripts/screenshots.js FOLDER');
const files = NAMES.map((name) => `examples/data/${name}.csv`);
const net = await studyFor(
  files.map((file) => readFileSync(file, 'utf8')),
  { response: 'pressure', policy: { trials: true } },
);
const browser = await startChromium();

async function shoot(page, name) {
  for (const [kind, width, colorScheme] of [
    ['phone', 375, 'dark'],
    ['desktop', 1040, 'light'],
  ]) {
    await page.setViewportSize({ width, height: 700 });
    await page.emulateMedia({ colorScheme });
    await page.screenshot({ path: join(folder, `${name}-${kind}.png`), fullPage: true });
  }
}

try {
  const [report, site, dashboard] = [
    await browser.newPage(),
    await browser.newPage(),
    await browser.newPage(),
  ];
  await fedslice('fit', ...files, '--response', 'pressure', '--compare', '--report', net.path('report.html'));
  await report.goto(pathToFileURL(net.path('report.html')).href);
  await shoot(report, 'report');
  await report.pdf({ path: join(folder, 'report.pdf'), format: 'A4' });
  const { y } = await report.getByRole('region', { name: 'Was joining worth it?' }).boundingBox();
  await report.screenshot({
    path: join(folder, 'readme.png'),
    fullPage: true,
    clip: { x: 0, y: 0, width: 1040, height: y - 2 },
  });

  await setUpSite(site, net.server, net.files);
  await shoot(site, 'site-setup');
  await joinStudy(site);
  await dashboard.goto(net.server);
  await shoot(dashboard, 'sign-in');
  await signIn(dashboard, net);
  await dashboard.getByLabel('whether joining was worth it').check();
  await dashboard.getByText('Options of').click();
  await button(dashboard, 'Submit the job').click();
  await button(site, 'Approve').click();
  await site.getByText('asks to run a trial').waitFor();
  await button(dashboard, 'Report').waitFor();
  await button(site, 'Model and plots').waitFor();
  await shoot(dashboard, 'dashboard');
  await shoot(site, 'site-joined');
  await button(site, 'Model and plots').click();
  await site.getByText('Standardised loadings').waitFor();
  await shoot(site, 'site-result');
} finally {
  await browser.close();
  await net.close();
}
