import fc from 'fast-check';
import { parseCsv } from 'fedslice/client';
import Papa from 'papaparse';
import pg from 'pg';
import { afterAll, describe, expect, it, onTestFinished } from 'vitest';
import { parseAddress } from '../../dist/client/src/node/postgres/address.js';
import { Snapshot } from '../../dist/client/src/node/postgres/snapshot.js';
import { styleFor } from '../../dist/client/src/read/read-table.js';
import { encodeAlone, schemaSource } from '../../dist/core/src/data/encode.js';
import { METHODS } from '../../dist/core/src/methods/registry.js';
import { BoundedRows, domainOf } from '../../dist/core/src/privacy/bounded-rows.js';
import { whole } from '../../dist/core/src/data/series/series.js';
import { fedslice, scratch } from '../support/cli.js';
import { HOSTILE_CELLS, REFUSED } from '../support/hostile-cells.js';
import { startPostgres } from '../support/postgres.js';

const { write } = scratch();
const server = await startPostgres({ plans: false });
afterAll(() => server.close());

const bounds = { min: -10, max: 10, fill: 0 };
const number = (name) => ({ name, bounds });
const answer = (name) => ({ name, levels: ['no', 'yes'] });

async function store(table, types, rows) {
  await server.query(`DROP TABLE IF EXISTS ${table}; CREATE TABLE ${table} (${types})`);
  const values = rows.map((row) => row.map((cell) => (cell === null ? 'NULL' : pg.escapeLiteral(cell))));
  await server.query(`INSERT INTO ${table} VALUES (${values.join('), (')})`);
}

function snapshotOf(table, specs, { url = server.url(), ...options } = {}) {
  const columns = specs.map(({ name, levels }) => ({
    name,
    ...(levels ? { type: 'category', levels } : { type: 'numeric' }),
  }));
  const address = parseAddress(url, { table, style: styleFor(options) });
  const snapshot = new Snapshot(address, { columns }, { minRows: 1 });
  onTestFinished(() => snapshot.release());
  return snapshot;
}

/** All that a site does with its table for a private job. */
function privately(table, features, options) {
  const snapshot = snapshotOf(table, features, options);
  const job = { plan: { privacy: {} }, rowPlan: { required: [] }, schema: { features } };
  const { rows } = snapshot.fingerprint();
  expect(snapshot.omitted(job)).toEqual({ all: [], forGaps: 0, heldOut: 0 });
  const source = snapshot.source(job);
  snapshot.release();
  expect([source.rows, source.omitted]).toEqual([rows, 0]);
  return source;
}

function rowsOf({ rows, features }) {
  const columns = features.map(whole);
  return Array.from({ length: rows }, (_, i) =>
    columns.map((values) => (Number.isNaN(values[i]) ? null : values[i])),
  );
}

const numbered = (cells) => cells.map((cell, i) => [String(i), ...[cell].flat()]);

describe('a private job on PostgreSQL', () => {
  it('reads any number, and takes one that no float holds for a gap or for 0', async () => {
    const cases = [
      ['1e400', null],
      ['-1e400', null],
      ['1e-400', 0],
      ['NaN', null],
      ['Infinity', null],
      ['-Infinity', null],
      ['-999', null],
      [null, null],
      ['5e-324', Number.MIN_VALUE],
      ['1.7976931348623157e308', Number.MAX_VALUE],
      ['-1e299', -1e299],
      ['0.1', 0.1],
    ];
    await store('extremes', 'id int, x numeric', numbered(cases.map(([cell]) => cell)));
    expect(rowsOf(privately('extremes', [number('id'), number('x')], { na: ['x=-999'] }))).toEqual(
      cases.map(([, value], i) => [i, value]),
    );
  });

  it("reads each text as a file's cell is read, however many different ones there are", async () => {
    const many = Array.from({ length: 1500 }, (_, i) => (i % 2 ? `${i}.5` : `word ${i}`));
    const long = ['x'.repeat(100_000), `1${' '.repeat(100_000)}`];
    const texts = [...HOSTILE_CELLS.map(({ text }) => text), '1,234', ...many, ...long];
    const rows = numbered(texts.map((text) => [text, text]));
    await store('texts', 'id int, x text, said varchar', rows);
    const features = [number('id'), number('x'), answer('said')];
    const found = rowsOf(privately('texts', features));
    HOSTILE_CELLS.forEach(({ text, number: x, answer: said }, i) => {
      if (x !== REFUSED) expect(found[i][1], text).toBe(x);
      expect(found[i][3], text).toBe(said === REFUSED ? null : said);
    });
    const last = [...many.map((_, i) => (i % 2 ? i + 0.5 : null)), null, 1];
    expect(found.slice(-last.length).map(([, x]) => x)).toEqual(last);
    // No file may hold the long cells.
    const file = parseCsv(Papa.unparse([['id', 'x', 'said'], ...rows.slice(0, -long.length)]));
    expect(found.slice(0, -long.length)).toEqual(
      rowsOf(schemaSource(file.rowCount, { features }, (spec) => encodeAlone(file, spec))),
    );
  });

  it.each([
    ['SQL_ASCII', 'c3a9', ['e9', 'c3', 'eda080', 'f4908080', 'c0af']],
    ['WIN1252', 'e9', ['81', '619d']],
  ])('takes bytes that are no text in %s for a gap', async (encoding, good, bad) => {
    const name = encoding.toLowerCase();
    await server.query(`CREATE DATABASE ${name} ENCODING '${encoding}' TEMPLATE template0`);
    const url = server.url().replace(/postgres$/, name);
    const client = new pg.Client(url);
    await client.connect();
    await client.query(
      `CREATE TABLE t AS SELECT id, convert_from(decode(hex, 'hex'), '${encoding}') AS x FROM unnest('{${[good, ...bad]}}'::text[]) WITH ORDINALITY AS cells(hex, id)`,
    );
    await client.end();
    const found = rowsOf(privately('t', [number('id'), { name: 'x', levels: ['é'] }], { url }));
    expect(found.map(([, x]) => x)).toEqual([1, ...bad.map(() => null)]);
  });

  it('changes one row, and each sum by at most its sensitivity, when one row changes', async () => {
    const floats = [
      '0',
      '-0',
      '1',
      '2.5',
      '-7',
      '1e308',
      '-1e308',
      '5e-324',
      'NaN',
      'Infinity',
      '-Infinity',
      null,
    ];
    const text = (usual) =>
      fc.oneof(fc.constantFrom(...usual), fc.constantFrom(null, ...HOSTILE_CELLS.map(({ text }) => text)));
    const usual = fc.tuple(
      ...[
        ['1.5', '-3'],
        ['2.5', '7'],
        ['1.234', '2.125'],
        ['5%', '12%'],
        ['t', 'f'],
        ['y', 'none'],
        ['0', '1'],
        ['t'],
        [null],
      ].map((cells) => fc.constantFrom(...cells)),
    );
    const hostile = fc.tuple(
      fc.constantFrom('1e400', '-1e400', '1e-400', 'NaN', '3'),
      fc.constantFrom(...floats),
      text(['1,5', '1.5']),
      text(['7', '€7']),
      text(['maybe', '2']),
      text(['n', 'true']),
      fc.constantFrom(...floats),
      fc.constantFrom('t', 'f', null),
      fc.constantFrom('2024-01-31', 'infinity', null),
    );
    const types = 'a numeric, b float8, c text, d text, e text, f text, g float8, h bool, i date';
    const features = [...[...'abcde'].map(number), ...[...'fgh'].map(answer), number('i')];
    const domain = domainOf({ features });
    const columns = domain.features.map((_, j) => j);
    const statistics = METHODS.flatMap((method) => (method.private ? method.statistics : []));
    const sums = Object.entries({
      'private-column-sums': { columns },
      'private-spread': { columns },
      'private-gram': { view: { columns, center: columns.map(() => 0) }, radius: 2 },
    }).map(([name, params]) => [statistics.find((statistic) => statistic.name === name), params]);

    const others = fc.array(fc.oneof({ arbitrary: usual, weight: 9 }, hostile), {
      minLength: 5,
      maxLength: 12,
    });
    const neighbours = fc.asyncProperty(others, fc.oneof(usual, hostile), hostile, async (shared, ...own) => {
      const sources = [];
      for (const row of own) {
        await store('neighbour', types, [...shared, row]);
        sources.push(privately('neighbour', features));
      }
      const [left, right] = sources.map((source) => rowsOf(source).map(String));
      for (const row of right) if (left.includes(row)) left.splice(left.indexOf(row), 1);
      expect(left.length).toBeLessThanOrEqual(1);
      for (const [statistic, params] of sums) {
        const [a, b] = sources.map((source) =>
          statistic.compute(new BoundedRows(source, domain), params, 65536),
        );
        expect(Math.hypot(...a.map((sum, k) => sum - b[k]))).toBeLessThanOrEqual(
          statistic.sensitivity(params, 65536) * (1 + 1e-15),
        );
      }
    });
    await fc.assert(neighbours, { numRuns: 10, endOnFailure: true });
  });

  it('says the same and goes on in a simulation, whatever one row holds', async () => {
    await server.query(`
      CREATE TABLE calm AS SELECT sin(i)::numeric AS a, (2 + round(cos(i)::numeric, 3))::text AS b,
        CASE WHEN i % 4 = 0 THEN 't' ELSE 'f' END AS c, i % 2 AS site, sin(i) + cos(3 * i) AS y FROM generate_series(1, 4000) AS i;
      CREATE TABLE odd AS TABLE calm;
      UPDATE odd SET a = 1e400, b = '1,5 kg', c = 'maybe', y = '-1e308' WHERE a = sin(1)::numeric`);
    const file = write('bounds.json', JSON.stringify({ a: [-1, 1], b: [0, 4], c: ['no', 'yes'] }));
    const flags = ['--response', 'y', '--site-column', 'site', '--epsilon', '10', '--bounds', file, '--json'];
    const runs = await Promise.all(
      ['calm', 'odd'].map((table) => fedslice('fit', server.url(), '--query', `TABLE ${table}`, ...flags)),
    );
    for (const { status, stdout, stderr } of runs) {
      expect([status, stderr]).toEqual([0, expect.stringMatching(/no number is a gap: b\./)]);
      const { rows, sites, center } = JSON.parse(stdout);
      expect([rows, sites, ...center]).toEqual([
        4000,
        2,
        ...[0, 2, 0.25].map((mean) => expect.closeTo(mean, 1)),
      ]);
    }
  });

  it("warns the site's operator of a separator that only other rows explain", async () => {
    await store('marks', 'x text', [['1.234'], ['7,5']]);
    expect(snapshotOf('marks', [number('x')]).check()).toEqual([expect.stringMatching(/--decimal comma/)]);
    expect(rowsOf(privately('marks', [number('x')], { decimal: ',' }))).toEqual([[1234], [7.5]]);
  });
});

it("keeps a table's fingerprint from one version to the next", async () => {
  await store('kept', 'a numeric, b real, c text, d bool, e date', [
    ['0.1', '0.1', 'no', 't', null],
    ['NaN', 'NaN', ' NA', null, null],
    ['-1e300', '-0', 'yes', 'f', null],
    ['1e-310', null, 'Yes', 'f', null],
  ]);
  const { columns } = snapshotOf('kept', [
    number('a'),
    number('b'),
    answer('c'),
    number('d'),
    number('e'),
  ]).fingerprint();
  expect(columns.map(([, hash]) => hash.slice(0, 12))).toEqual([
    '86635729f6b9',
    'f9c426bbfb35',
    '431be68b34f2',
    'ae33f6792f56',
    '53c82bd598c7',
    '913ab1eccfa2',
    'af3a47788c1c',
  ]);
});
