import { fit, Table, transform, validate } from 'fedslice';
import { afterAll, describe, it, onTestFinished } from 'vitest';
import { parseAddress } from '../../dist/client/src/node/postgres/address.js';
import { DatabaseTable } from '../../dist/client/src/node/postgres/table.js';
import { styleFor } from '../../dist/client/src/read/read-table.js';
import { EXACT_CASES, recordsOf } from '../contract/cases.js';
import { records, sites } from '../support/data.js';
import { expectClose } from '../support/expect.js';
import { startPostgres } from '../support/postgres.js';

const server = await startPostgres({ plans: false });
afterAll(() => server.close());

async function stored(table, records) {
  const columns = Object.keys(records[0]).map((name) => `${name} float8`);
  await server.query(`CREATE TABLE ${table} (${columns})`);
  await server.query(`INSERT INTO ${table} SELECT * FROM json_populate_recordset(NULL::${table}, $1)`, [
    JSON.stringify(records),
  ]);
  const opened = new DatabaseTable(
    parseAddress(server.url(), { table, style: styleFor({}) }),
    undefined,
    () => {},
  );
  onTestFinished(() => opened.close());
  return opened.table;
}

it.each(['fold', 'site'])('validates by %s as on files when one site is a database', async (by) => {
  const [first, ...others] = sites().map((site) => records(site));
  const [file, ...files] = [first, ...others].map((rows, i) => Table.fromRecords(rows, `site ${i}`));
  const figures = async (site) =>
    Object.values(
      (await validate([site, ...files], { method: 'sir', response: 'y', by, masks: false })).overall,
    );
  expectClose(await figures(await stored(`by_${by}`, first)), await figures(file), 1e-6);
});

describe.each(EXACT_CASES)('%s', (name, { data, options: needed }) => {
  it("gives the files' model when one site is a database", async () => {
    const options = { ...needed, response: 'y', masks: false };
    // The database gives its rows in sorted order, which matters to a method that deals or pairs them.
    const [first, ...others] = data.map(recordsOf);
    const keys = Object.keys(first[0]);
    const sorted = first.toSorted((a, b) => keys.map((key) => a[key] - b[key]).find(Boolean) ?? 0);
    const [file, ...files] = [sorted, ...others].map((rows, i) => Table.fromRecords(rows, `site ${i}`));
    const scores = async (site) => transform(await fit([site, ...files], options), files[0]).to1DArray();
    expectClose(await scores(await stored(name.replaceAll('-', '_'), first)), await scores(file), 1e-6);
  });
});
