import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { parseStudy } from 'fedslice';
import { Coordinator } from 'fedslice/server';
import { afterAll, describe, expect, it } from 'vitest';
import { downloaded, online, setUpSite } from '../support/browser.js';
import { ROOT, scratch } from '../support/cli.js';
import { useChromium } from './support.js';

const fixture = (name) => join(ROOT, 'test/fixtures', name);
const text = (name) => readFileSync(fixture(name), 'utf8');
/** The origin under which the sample was stored. */
const STORED_AT = 'http://127.0.0.1:1';
const { newPage } = await useChromium();

describe("a browser's site that was stored in format 1", async () => {
  const study = parseStudy(text('deployment-format-1/study.json'));
  const coordinator = await Coordinator.open({ study, stateFolder: scratch().path('coordinator') });
  const server = await coordinator.listen({ port: 0 });
  afterAll(() => coordinator.close());
  async function expectRecords(page) {
    await page.getByRole('region', { name: 'Privacy ledger' }).getByText('ε = 2.50').first().waitFor();
    for (const [name, file] of Object.entries({ ledger: 'ledger.jsonl', 'audit log': 'audit.jsonl' }))
      expect(await downloaded(page, `Download the ${name}`)).toContain(
        text(`deployment-format-1/north/${file}`),
      );
  }

  it('rejoins from its storage alone, with its records', async () => {
    const storageState = JSON.parse(text('browser-storage-format-1.json').replaceAll(STORED_AT, server));
    const page = await newPage({ storageState });
    await page.goto(`${server}/site.html`);
    await online(page);
    await expectRecords(page);
  });

  it('moves in from its saved records', async () => {
    const page = await newPage();
    const [key, study, data] = ['north.key', 'study.json', 'north.csv'].map((name) =>
      fixture(`deployment-format-1/${name}`),
    );
    await setUpSite(page, server, { key, study, data });
    await page.getByText('Bring its records', { exact: true }).click();
    await page.getByLabel('Records').setInputFiles(fixture('browser-records-format-1.json'));
    await page.getByText('"budget":{"epsilon":3,').waitFor();
    await expectRecords(page);
  });
});
