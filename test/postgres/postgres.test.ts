import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fit } from 'fedslice';
import { parseCsv } from 'fedslice/client';
import Papa from 'papaparse';
import pg from 'pg';
import { afterAll, describe, expect, it, onTestFinished } from 'vitest';
import { parseAddress } from '../../dist/client/src/node/postgres/address.js';
import { DatabaseTable } from '../../dist/client/src/node/postgres/table.js';
import { fedslice, scratch } from '../support/cli.js';
import { sites } from '../support/data.js';
import { background, csvOf, modelGap, until } from '../support/deployment.js';
import { DATA, federation } from '../support/federation.js';
import { PASSWORD, startPostgres } from '../support/postgres.js';

const { path, write } = scratch();
const [server, ...shards] = await Promise.all([0, 1, 2].map(() => startPostgres()));
afterAll(() => Promise.all([server, ...shards].map(({ close }) => close())));

const ODD_NAME = 'x"; DROP TABLE patients; --';
const TYPES = {
  id: 'text',
  seen: 'date',
  age: 'int4',
  [ODD_NAME]: 'float8',
  cost: 'numeric',
  far: 'float8',
  smoker: 'bool',
  ward: 'varchar(40)',
  grade: 'int2',
  outcome: 'float8',
  kind: 'text',
};
const COLUMNS = Object.entries(TYPES)
  .map(([name, type]) => `${pg.escapeIdentifier(name)} ${type}`)
  .join(', ');
const WARDS = ["O'Neil \\ ward", 'général', 'icu', 'ICU', 'NA', null];
const [ROWS, OTHERS] = sites({ sizes: [1500, 200] }).map(({ x, y }) =>
  x.map(([a, b, c, d, e, f], i) => ({
    ...{
      id: `P-${i}`,
      seen: `2024-03-${10 + (i % 19)}`,
      age: i % 40 ? Math.round(50 + 9 * a) : -999,
      [ODD_NAME]: i % 31 ? b : null,
    },
    ...{
      cost: Math.round(1e4 * c) / 100,
      far: 1e9 + e,
      smoker: d > 0,
      ward: WARDS[i % 6],
      grade: Math.abs(Math.round(f)) % 3,
    },
    ...{
      outcome: i % 57 ? y[i] + (i % 6 === 1 ? 1 : 0) : null,
      kind: y[i] > 0.7 ? 'high' : y[i] > -0.7 ? 'mid' : 'low',
    },
  })),
);
const [FILE, OTHER_FILE] = [ROWS, OTHERS].map((rows, i) => write(`site-${i}.csv`, Papa.unparse(rows)));

async function insert(table, rows) {
  await server.query(`INSERT INTO ${table} SELECT * FROM json_populate_recordset(NULL::${table}, $1)`, [
    JSON.stringify(rows),
  ]);
}

await server.query(
  `CREATE SCHEMA "My Ward"; CREATE TABLE patients (${COLUMNS}); CREATE VIEW "My Ward"."all ""rows""" AS TABLE patients`,
);
await server.query(`CREATE EXTENSION postgres_fdw; CREATE TABLE spread (${COLUMNS}) PARTITION BY HASH (id)`);
for (const [i, shard] of shards.entries()) {
  await shard.query(`CREATE TABLE part (${COLUMNS})`);
  await server.query(`
    CREATE SERVER shard${i} FOREIGN DATA WRAPPER postgres_fdw OPTIONS (host '127.0.0.1', port '${shard.port}', dbname 'postgres');
    CREATE USER MAPPING FOR PUBLIC SERVER shard${i} OPTIONS (user 'owner', password '${PASSWORD}');
    CREATE FOREIGN TABLE spread${i} PARTITION OF spread FOR VALUES WITH (MODULUS 2, REMAINDER ${i}) SERVER shard${i} OPTIONS (table_name 'part')`);
}
await server.query(`CREATE USER reader PASSWORD '${PASSWORD}'; GRANT SELECT ON patients, spread TO reader`);
for (const table of ['patients', 'spread']) await insert(table, ROWS);

const COMMON = ['--na', 'age=-999', '--json'];
const NUMERIC = ['--response', 'outcome', '--exclude', 'kind', ...COMMON];
const address = (table, user) => `${server.url(user)}?table=${table}`;

async function fitted(...args) {
  const { status, stdout, stderr } = await fedslice('fit', ...args);
  expect(status, stderr).toBe(0);
  return JSON.parse(stdout);
}

/** Means near 1e9 are known to about 1e-7. */
async function expectFileModel(source, flags) {
  const [found, expected] = await Promise.all([fitted(...source, ...flags), fitted(FILE, ...flags)]);
  expect(expected.dimension).toBeGreaterThan(0);
  expect(modelGap(found, expected)).toBeLessThan(1e-6);
  expect(found.diagnostics.notices).toEqual(expected.diagnostics.notices);
}

describe('fit on PostgreSQL', () => {
  it.each([
    [['--method', 'sir', ...NUMERIC]],
    [
      [
        '--method',
        'sir',
        '--response',
        'kind',
        '--exclude',
        'outcome',
        '--categorical',
        'grade',
        '--missing',
        'drop',
        ...COMMON,
      ],
    ],
    [['--method', 'pca', '--features', 'age,cost,ward', '--dimension', '2', ...COMMON]],
    [[OTHER_FILE, '--method', 'sir', ...NUMERIC]],
  ])("gives the file's model from aggregates alone, with %j", async (flags) => {
    const [, log] = await server.logOf(() => expectFileModel([address('patients', 'reader')], flags));
    expect(log.match(/execute <unnamed>: BEGIN.*/g)).toEqual([
      expect.stringMatching(/REPEATABLE READ READ ONLY/),
    ]);
    expect(log).toMatch(/sum\(.* \* /);
    expect(log).not.toMatch(/DECLARE/);
  });

  it.each([
    [[]],
    [['--method', 'save']],
    [['--method', 'sir', '--set', 'pooling=within']],
    [['--site-column', 'smoker']],
    [[OTHER_FILE, '--aggregation', 'fedsvd']],
  ])("gives the file's model by cursor, with %j", async (flags) => {
    const [, log] = await server.logOf(() => expectFileModel([address('patients')], [...flags, ...NUMERIC]));
    expect(log.match(/execute <unnamed>: DECLARE/g).length).toBeLessThan(5);
  });

  it('reads the rows for the link of sir only if asked to', async () => {
    const flags = [address('patients'), '--method', 'sir', ...NUMERIC];
    expect((await fitted(...flags)).link).toBeUndefined();
    expect((await fitted(...flags, '--set', 'storeLink=true')).link.family).toBe('gaussian');
  });

  it('streams only the columns that it needs, and takes any name or a query', async () => {
    const flags = ['--response', 'outcome', '--features', 'far,smoker', ...COMMON];
    const [, log] = await server.logOf(() =>
      expectFileModel([server.url(), '--table', 'My Ward.all "rows"'], flags),
    );
    expect(log.match(/DECLARE.*/g).join()).not.toMatch(/cost|ward/);
    await expectFileModel(
      [
        server.url(),
        '--query',
        "SELECT age, far, smoker, outcome FROM patients WHERE id <> 'x=y' -- all of them\n;",
      ],
      flags,
    );
  });

  it('finds a code for missing in a column of single precision', async () => {
    const query =
      'SELECT (CASE WHEN smoker AND grade = 0 THEN -999.9 ELSE cost END)::real AS cost, far, outcome FROM patients';
    const { center, features } = await fitted(
      server.url(),
      '--query',
      query,
      '--response',
      'outcome',
      '--na',
      '-999.9',
      '--json',
    );
    const costs = ROWS.filter(
      ({ smoker, grade, outcome }) => outcome !== null && !(smoker && grade === 0),
    ).map(({ cost }) => cost);
    expect(center[features.indexOf('cost')]).toBeCloseTo(costs.reduce((a, b) => a + b) / costs.length, 4);
  });

  it('makes a private fit and a report, and drafts a study', async () => {
    const flags = [
      '--response',
      'outcome',
      '--features',
      'age,cost',
      '--epsilon',
      '20',
      '--bounds',
      '-400:400',
      '--report',
      path('r.html'),
    ];
    expect((await fitted(address('patients'), ...flags, '--json')).rows).toBe(1500);
    const parties = ['--site', `a=${'a'.repeat(64)}`, '--analyst', `b=${'b'.repeat(64)}`];
    const drafts = await Promise.all(
      [address('patients'), FILE].map(async (source, i) => {
        await fedslice('study', 'create', path(`study-${i}.json`), '--columns-from', source, ...parties);
        return JSON.parse(readFileSync(path(`study-${i}.json`), 'utf8')).columns;
      }),
    );
    expect(drafts[0]).toEqual(drafts[1]);
    expect(readFileSync(path('r.html'), 'utf8')).not.toContain(encodeURIComponent(PASSWORD));
  });

  it('has the shards of a partitioned table do the sums', async () => {
    const flags = ['--method', 'sir', ...NUMERIC];
    const [[[, plans], first], second] = await shards[1].logOf(() =>
      shards[0].logOf(() => server.logOf(() => expectFileModel([address('spread')], flags))),
    );
    for (const log of [first, second]) {
      expect(log).toMatch(/CURSOR FOR\s+SELECT sum\(.* \* .*FROM public\.part/);
      expect(log).toMatch(/CURSOR FOR\s+SELECT sum\(.*width_bucket.*GROUP BY/);
      expect(log).toMatch(/to_hex\(hashtextextended\(ward.* END\), count\(\*\) FROM public\.part/);
    }
    const summing = plans
      .split('Query Text:')
      .slice(1)
      .filter((plan) => /^\s*\(SELECT (sum|count|min)\(/.test(plan));
    expect(summing.length).toBeGreaterThan(8);
    for (const plan of summing)
      expect(plan.match(/Relations: Aggregate on \(public\.spread\d/g), plan.slice(0, 300)).toHaveLength(2);
    await expectFileModel([address('spread')], NUMERIC);
  });

  it('outlives the restart of a shard', async () => {
    const notices = [];
    const opened = new DatabaseTable(parseAddress(address('spread'), { style: {} }), undefined, (notice) =>
      notices.push(notice),
    );
    onTestFinished(() => opened.close());
    await shards[0].stop();
    await shards[0].start();
    expect([opened.table.column('outcome').present, notices]).toEqual([
      1473,
      [expect.stringMatching(/^Lost/)],
    ]);
  });

  it('says so if the rights do not let the shards do them', async () => {
    const { stdout, stderr } = await fedslice(
      'fit',
      address('spread', 'reader'),
      '--method',
      'sir',
      ...NUMERIC,
    );
    expect([JSON.parse(stdout).rows, stderr]).toEqual([
      1473,
      expect.stringMatching(/needs SELECT on each partition/),
    ]);
  });

  const query = (text) => [server.url(), '--query', text];
  it.each([
    ['no table', () => [server.url()], /needs either --table or --query/],
    [
      'a misspelt table',
      () => [address('patient')],
      /no table patient in postgres\. Did you mean "patients"/,
    ],
    [
      'SQL for a table',
      () => [server.url(), '--table', 'patients; DROP TABLE patients'],
      /There is no table/,
    ],
    ['a wrong password', () => [address('patients').replace('99@', '98@')], /password authentication failed/],
    [
      'a bare password',
      () => [address('patients').replace(encodeURIComponent(PASSWORD), PASSWORD)],
      /Percent-encode/,
    ],
    [
      'a bare password that looks like a path',
      () => [address('patients').replace(encodeURIComponent(PASSWORD), 'x/cr%23?et')],
      /Percent-encode/,
    ],
    [
      'a password with a space in the wrong place',
      () => [FILE, '--dimension', 'postgresql+driver://me:cr#et @host/db'],
      /whole number/,
    ],
    [
      'a database that is not there',
      () => [address('patients').replace('/postgres?', '/other?')],
      /"other" does not exist/,
    ],
    ['an address in the wrong place', () => [FILE, '--dimension', address('patients')], /whole number/],
    [
      'a second statement',
      () => query('TABLE patients) q; COMMIT; DELETE FROM patients; SELECT * FROM (TABLE patients'),
      /multiple commands/,
    ],
    [
      'a query that writes',
      () => query("SELECT *, nextval('counter') FROM patients"),
      /read-only transaction/,
    ],
    ['a cell that cannot be cast', () => query('SELECT id::int, outcome FROM patients'), /SQLSTATE 22P02/],
    [
      'numbers as text',
      () => query('SELECT far::text, outcome FROM patients'),
      /"far": it holds numbers as text/,
    ],
    [
      'an infinity',
      () => query("SELECT CASE WHEN smoker THEN far ELSE 'Infinity' END AS far, outcome FROM patients"),
      /"far" is infinite/,
    ],
    [
      'a decimal that no float holds',
      () => query('SELECT cost * 1e400 AS far, outcome FROM patients'),
      /"far" is infinite/,
    ],
    [
      'two columns of one name',
      () => query('SELECT far, far, outcome FROM patients'),
      /two columns named "far"/,
    ],
    ['no rows', () => query('SELECT far, outcome FROM patients WHERE false'), /No site has 10 usable rows/],
  ])('refuses %s, and shows no password and no cell', async (_, source, message) => {
    await server.query('CREATE SEQUENCE IF NOT EXISTS counter');
    const { status, stdout, stderr } = await fedslice('fit', ...source(), '--response', 'outcome');
    expect([status, stderr]).toEqual([2, expect.stringMatching(message)]);
    expect(stdout + stderr).not.toMatch(/et(@|%40)9|cr(#|%23)|P-\d/);
    expect((await server.query('SELECT count(*) FROM patients')).rows).toEqual([{ count: '1500' }]);
  });
});

describe('a site on PostgreSQL', () => {
  const rows = DATA[0].x.map((row, i) => ({
    ...Object.fromEntries(row.map((value, j) => [`x${j + 1}`, value])),
    y: i % 7 ? DATA[0].y[i] : null,
  }));
  const tables = [parseCsv(Papa.unparse(rows)), ...DATA.slice(1, 3).map((site) => parseCsv(csvOf(site)))];
  const sessions = async () =>
    (await server.query("SELECT 1 FROM pg_stat_activity WHERE application_name = 'fedslice'")).rowCount;

  async function joined(table, policy = {}, others = {}) {
    await server.query(
      `CREATE TABLE ${table} (note json, ${Object.keys(rows[0]).map((name) => `${name} float8`)})`,
    );
    await insert(table, rows);
    const net = await federation({ policy: { siteAdmm: true, trials: true }, ...others });
    await net.sites[0].close();
    const [study, key, rules] = [
      ['study', net.study],
      ['key', net.keys[0]],
      ['policy', policy],
    ].map(([name, value]) => write(`${table}.${name}`, JSON.stringify(value), { mode: 0o600 }));
    const start = () =>
      (net.site = background(
        'join',
        study,
        '--server',
        net.server,
        '--key',
        key,
        '--state',
        net.state(0),
        '--policy',
        rules,
        '--data',
        address(table),
      ));
    onTestFinished(() => net.site.stop());
    start();
    return Object.assign(net, { start, rules });
  }

  it("gives the simulation's model, lets go of each snapshot, and keeps no password", async () => {
    const net = await joined('steady');
    for (const options of [{ method: 'sir' }, {}])
      expect(
        modelGap(await net.analyst.fit(options), await fit(tables, { response: 'y', ...options })),
      ).toBeLessThan(1e-9);
    await expect(net.analyst.fit({ holdOut: 1 })).rejects.toMatchObject({ site: 'a', rule: 'trials' });
    await server.query('UPDATE steady SET x3 = 1e40');
    await expect(net.analyst.fit()).rejects.toMatchObject({
      rule: 'fault',
      message: expect.not.stringMatching(/x3|steady/),
    });
    await until(async () => (await sessions()) === 0);
    const kept = readdirSync(net.state(0)).map((name) => readFileSync(join(net.state(0), name), 'utf8'));
    expect([net.site.stderr, ...kept, JSON.stringify(net.logs)].join()).not.toMatch(/et(@|%40)9/);
  });

  const LONG_JOB = { refine: false, solver: 'site-admm', rho: 0.05, dimension: 1 };

  it('sees one snapshot through a job, and guards the next against what changed', async () => {
    const net = await joined('moving', { siteAdmm: true });
    const job = await net.analyst.submit(LONG_JOB);
    await until(() => net.coordinator.status().jobs[0].round > 0);
    // Each column keeps its values, and only their rows change.
    await server.query('UPDATE moving SET x2 = CASE WHEN x2 = $1 THEN $2 ELSE $1 END WHERE x2 IN ($1, $2)', [
      rows[1].x2,
      rows[2].x2,
    ]);
    expect(net.coordinator.status().jobs[0].state).toBe('running');
    expect(
      modelGap(await net.analyst.result(job), await fit(tables, { response: 'y', ...LONG_JOB })),
    ).toBeLessThan(1e-8);
    await expect(net.analyst.fit()).rejects.toMatchObject({ site: 'a', rule: 'changedData' });
  });

  it('does not take other rows for the same when its policy allows other columns', async () => {
    const net = await joined('gapped', { columns: ['x1', 'x2', 'y'] });
    await server.query(
      'UPDATE gapped SET y = COALESCE(y, 0), x1 = CASE WHEN x1 = ANY($1) THEN NULL ELSE x1 END, x3 = CASE WHEN x1 = ANY($2) THEN NULL ELSE x3 END',
      [0, 1].map((first) => rows.slice(first, first + 20).map(({ x1 }) => x1)),
    );
    await net.analyst.fit({ method: 'sir', features: ['x1', 'x2'], missing: 'drop' });
    await net.site.stop();
    writeFileSync(net.rules, JSON.stringify({ columns: ['x2', 'x3', 'y'] }));
    net.start();
    await expect(
      net.analyst.fit({ method: 'sir', features: ['x2', 'x3'], missing: 'drop' }),
    ).rejects.toMatchObject({ site: 'a', rule: 'changedData' });
  });

  it('answers a private job whatever cell has come since it joined', async () => {
    const net = await joined('wild', {}, { bounds: [-6, 6] });
    await until(() => net.coordinator.status().sites[0].online);
    await server.query(`
      ALTER TABLE wild ALTER x4 TYPE numeric, ALTER x5 TYPE text;
      INSERT INTO wild (x1, x2, x3, x4, x5, y) VALUES (1e200, 'Infinity', -1e300, 1e400, 'stray', 1)`);
    expect((await net.analyst.fit({ epsilon: 5, noise: 'sites' })).rows).toBe(341);
  });

  it("holds no snapshot while another site's operator decides, and notices a change meanwhile", async () => {
    let approve;
    const decision = new Promise((resolve) => (approve = resolve));
    const net = await joined(
      'waiting',
      {},
      { site: (i) => (i === 1 ? { policy: { approval: true }, approve: () => decision } : {}) },
    );
    const job = await net.analyst.submit({ method: 'sir' });
    await until(() => net.site.stderr.includes('job-accepted'));
    await until(async () => (await sessions()) === 0);
    await server.query('DELETE FROM waiting WHERE x1 = $1', [rows[1].x1]);
    approve(true);
    await expect(net.analyst.result(job)).rejects.toMatchObject({ site: 'a', rule: 'changedData' });
  });

  it('counts no row twice when a model is resumed', async () => {
    const net = await joined('growing', {}, { policy: { growthRows: 20 } });
    const resume = await net.analyst.fit({ method: 'plssvm', slices: 2 });
    const later = sites({ sizes: [70, 71, 97], seed: 2 });
    for (const i of [1, 2])
      await net.rejoin(i, { data: { x: [...DATA[i].x, ...later[i].x], y: [...DATA[i].y, ...later[i].y] } });
    await expect(net.analyst.fit({ resume })).rejects.toMatchObject({ site: 'a', rule: 'newRows' });
    const approved = async () => {
      const { message } = await net.analyst.fit({ resume }).catch((error) => error);
      await fedslice('approve', /approve (\w+)/.exec(message)[1], '--state', net.state(0));
      return net.analyst.fit({ resume });
    };
    const added = later[0].x.map((row, i) => ({
      ...Object.fromEntries(row.map((value, j) => [`x${j + 1}`, value])),
      y: later[0].y[i],
    }));
    await insert('growing', added);
    await expect(approved()).rejects.toThrow(/cannot tell them from the new ones/);
    await server.query('TRUNCATE growing');
    await insert('growing', added);
    expect((await approved()).rows).toBe(resume.rows + 238);
  });

  it('resumes a job after it is killed', async () => {
    const net = await joined('resumed', { siteAdmm: true });
    const job = await net.analyst.submit(LONG_JOB);
    await until(() => net.coordinator.status().jobs[0].round > 8);
    await net.site.stop();
    net.start();
    expect(
      modelGap(await net.analyst.result(job), await fit(tables, { response: 'y', ...LONG_JOB })),
    ).toBeLessThan(1e-8);
  });
});
