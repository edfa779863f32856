import { compare, fit, Table } from 'fedslice';
import { describe, expect, it } from 'vitest';
import { pageOf, ROW_PLOTS, textOf } from '../support/report.js';
import { CASES, recordsOf } from './cases.js';

describe.each(CASES)('%s', (_, { method, data, options: needed }) => {
  it('has a report with every section, and can be compared with each site alone', async () => {
    const tables = data.map((site, i) => Table.fromRecords(recordsOf(site), `site ${i}`));
    const options = { ...needed, response: 'y', dimension: 1, masks: false };
    const model = await fit(tables, options);
    const page = pageOf(model, tables, await compare(tables, options));
    const titles = [...page.querySelectorAll('h2')].map(({ textContent }) => textContent);
    expect(titles).toEqual(
      expect.arrayContaining([
        'Was joining worth it?',
        'How many directions?',
        'Convergence',
        'Notices',
        method.private ? 'What privacy was spent' : 'What was revealed',
      ]),
    );
    expect(page.querySelectorAll(`${ROW_PLOTS} path[transform]:not([d^="M0,0L"])`)).toHaveLength(340);
    const bars = page.querySelectorAll(
      'section[aria-label="Standardised loadings"] svg[aria-label^="Standardised"] rect',
    );
    expect(bars).toHaveLength(model.directions.length * model.selected.length);
    expect(textOf(page, 'Was joining worth it?')).not.toMatch(/could not fit/);
  });
});
