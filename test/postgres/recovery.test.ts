import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fit } from 'fedslice';
import { parseCsv } from 'fedslice/client';
import { afterAll, describe, expect, it, onTestFinished, vi } from 'vitest';
import { Session } from '../../dist/client/src/node/postgres/session.js';
import { interruptible } from '../../dist/core/src/base/interrupt.js';
import { fedslice, scratch } from '../support/cli.js';
import { background, csvOf, modelGap, until } from '../support/deployment.js';
import { DATA, federation, intercept } from '../support/federation.js';
import { startPostgres } from '../support/postgres.js';

const { write } = scratch();
const server = await startPostgres({ plans: false, more: ['log_statement=all'] });
afterAll(() => server.close());

const OURS = "FROM pg_stat_activity WHERE application_name = 'fedslice'";
const terminate = async () => (await server.query(`SELECT pg_terminate_backend(pid, 5000) ${OURS}`)).rowCount;
const active = async () => (await server.query(`SELECT 1 ${OURS} AND state = 'active'`)).rowCount;

function sessionAt(url = server.url(), recovery) {
  const session = new Session({ url, name: 'the table' }, () => {}, recovery);
  onTestFinished(() => session.close());
  return session;
}

/** Calls off a task at its so-manyth checkpoint. */
function callOff(checks, task) {
  const stop = () => {
    if (--checks === 0) throw new Error('Unwanted.');
  };
  expect(() => interruptible(stop, task)).toThrow('Unwanted.');
}

describe('the statement timeout', () => {
  const limit = (url) => sessionAt(url).run('SHOW statement_timeout').rows[0][0];

  it('has a default, which the address, the role and PGOPTIONS override', async () => {
    await server.query("CREATE USER hasty; ALTER USER hasty SET statement_timeout = '7min'");
    await server.query(
      "UPDATE pg_authid SET rolpassword = (SELECT rolpassword FROM pg_authid WHERE rolname = 'owner') WHERE rolname = 'hasty'",
    );
    const settings = [
      '',
      'statement_timeout=90min',
      'statement_timeout=0',
      'options=-c%20statement_timeout%3D0',
    ];
    expect(settings.map((setting) => limit(`${server.url()}?${setting}`))).toEqual(['6h', '90min', '0', '0']);
    expect(limit(server.url('hasty'))).toBe('7min');
    vi.stubEnv('PGOPTIONS', '-c statement_timeout=3h');
    onTestFinished(() => void vi.unstubAllEnvs());
    expect(limit()).toBe('3h');
    expect(() => limit(`${server.url()}?statement_timeout=soon`)).toThrow(/statement_timeout must be/);
  });

  it('ends a statement, which is not tried again', async () => {
    const session = sessionAt(`${server.url()}?statement_timeout=500`, { proven: true });
    const [, log] = await server.logOf(() =>
      expect(() => session.run('SELECT pg_sleep(100)')).toThrow(/statement timeout.*add statement_timeout=/),
    );
    expect(log.match(/execute.*pg_sleep/g)).toHaveLength(1);
  });
});

describe('a session', () => {
  it('cancels at the server a statement that is called off, and can go on', async () => {
    const session = sessionAt(`${server.url()}?options=-c%20client_connection_check_interval%3D0`);
    session.run('SELECT 1');
    callOff(4, () => session.run('SELECT pg_sleep(100)'));
    expect(await active()).toBe(0);
    expect(session.run('SELECT 2').rows).toEqual([['2']]);
  });

  it('leaves no statement running when its process is killed', async () => {
    const running = background('inspect', server.url(), '--query', 'SELECT pg_sleep(1000)::text AS x');
    await until(async () => (await server.query(`SELECT 1 ${OURS} AND wait_event = 'PgSleep'`)).rowCount);
    await running.stop();
    await until(async () => (await active()) === 0);
  });

  it('goes on from the same row of a cursor', () => {
    const session = sessionAt();
    const rows = session.withCursor('SELECT generate_series(1, 7)', (fetch) =>
      [2, 3, 9].flatMap((most) => {
        const [[pid]] = session.run('SELECT pg_backend_pid()').rows;
        expect(sessionAt().run(`SELECT pg_terminate_backend(${pid}, 5000)`).rows).toEqual([['t']]);
        return fetch(most);
      }),
    );
    expect(rows.join()).toBe('1,2,3,4,5,6,7');
  });

  it('waits for a server that is away only so long, and only if it has been there', async () => {
    const [calm, hasty] = [{}, { patienceMs: 300 }].map((recovery) => sessionAt(undefined, recovery));
    for (const session of [calm, hasty]) session.witness('SELECT 1');
    await server.stop();
    onTestFinished(() => server.start());
    expect(() => sessionAt().run('SELECT 1')).toThrow(/^Cannot read the table: connect ECONNREFUSED/);
    expect(() => hasty.run('SELECT 1')).toThrow(/in \d+ tries: connect ECONNREFUSED/);
    callOff(12, () => calm.run('SELECT 1'));
  });

  it('gives up on a statement that always ends its connection', () => {
    expect(() => sessionAt().run('SELECT pg_terminate_backend(pg_backend_pid())')).toThrow(
      /in 10 tries: terminating connection/,
    );
  });
});

describe('fit, when its connection is lost in the middle of a cursor', () => {
  const flags = ['--response', 'y', '--method', 'save', '--json'];

  /** Runs a fit that stands still at its second FETCH while `meanwhile` runs. */
  async function disturbed(table, meanwhile) {
    await server.query(`
      CREATE TABLE ${table} AS SELECT sin(i) AS a, cos(2 * i) AS b, sin(3 * i) AS c, sin(i) ^ 2 + cos(7 * i) / 9 AS y,
        DATE '2020-01-01' + i % 9 AS seen FROM generate_series(1, 9000) AS i`);
    const [relay, sockets, fetches] = [createServer(), [], { count: 0 }];
    relay.on('connection', (near) => {
      const far = connect(server.port, '127.0.0.1');
      far.pipe(near);
      near.on('data', (bytes) => {
        if (bytes.includes('FETCH') && ++fetches.count === 2) void meanwhile().then(terminate);
        else far.write(bytes);
      });
      for (const socket of [near, far]) sockets.push(socket.on('error', () => {}));
    });
    onTestFinished(() => {
      for (const socket of sockets) socket.destroy();
      relay.close();
    });
    await once(relay.listen(0, '127.0.0.1'), 'listening');
    const url = `${server.url()}?port=${relay.address().port}`;
    const [result, log] = await server.logOf(() => fedslice('fit', url, '--table', table, ...flags));
    return { ...result, log };
  }

  it('gives the same model, though the rows have moved on the disk', async () => {
    const { stdout, stderr, log } = await disturbed('kept', () =>
      server.query('UPDATE kept SET a = a WHERE b > 0'),
    );
    expect(stderr).toMatch(/Lost the connection to kept/);
    expect(log).toMatch(/MOVE \d{4,} IN/);
    const undisturbed = await fedslice('fit', server.url(), '--table', 'kept', ...flags);
    expect(modelGap(JSON.parse(stdout), JSON.parse(undisturbed.stdout))).toBeLessThan(1e-10);
  });

  it.each([
    ['one_cell', 'a = 0 WHERE b = cos(2)'],
    ['sort_key', 'seen = seen + 1 WHERE b = cos(2)'],
  ])('fails if the rows have changed, in %s', async (table, change) => {
    const { status, stderr } = await disturbed(table, () => server.query(`UPDATE ${table} SET ${change}`));
    expect([status, stderr]).toEqual([2, expect.stringMatching(/was lost, and its rows changed meanwhile/)]);
  });
});

describe('a site whose database goes away', () => {
  const tables = DATA.slice(0, 3).map((site) => parseCsv(csvOf(site)));
  const PRIVATE = { epsilon: 5, noise: 'sites' };

  async function joined(table) {
    const [header, ...lines] = csvOf(DATA[0]).split('\n');
    await server.query(`CREATE TABLE ${table} (${header.replaceAll(',', ' float8,')} float8)`);
    await server.query(`INSERT INTO ${table} VALUES (${lines.join('), (')})`);
    const net = await federation({ bounds: [-6, 6] });
    await net.sites[0].close();
    const [study, key] = [net.study, net.keys[0]].map((value, i) =>
      write(`${table}.${i}`, JSON.stringify(value), { mode: 0o600 }),
    );
    const flags = ['--server', net.server, '--key', key, '--state', net.state(0)];
    const site = background('join', study, ...flags, '--data', `${server.url()}?table=${table}`);
    onTestFinished(() => site.stop());
    await until(() => site.stderr.includes('connected') && net.coordinator.status().sites[0].online);
    // Each step runs before a round, by its number, is put to any site.
    const steps = new Map();
    const begun = new Map();
    intercept((message, body, send) => {
      const step = message.type === 'round' && steps.get(message.round);
      if (!step) return send(message, body);
      if (!begun.has(step)) begun.set(step, step());
      void begun.get(step).then(() => send(message, body));
    });
    const records = (name) =>
      readFileSync(join(net.state(0), name), 'utf8')
        .trim()
        .split('\n')
        .map((line) => JSON.parse(line));
    return Object.assign(net, { steps, begun, records });
  }

  /** The server is still away when the step is over. */
  function outage(mode) {
    const away = async () => {
      await server.stop(mode);
      away.over = sleep(2000).then(server.start);
    };
    return away;
  }

  it('finishes an exact job, and a private one that it charges once', async () => {
    const net = await joined('steady');
    const restart = outage('immediate');
    net.steps.set(1, terminate).set(3, restart);
    const exact = await net.analyst.fit({ method: 'sir' });
    await restart.over;
    expect(modelGap(exact, await fit(tables, { response: 'y', method: 'sir' }))).toBeLessThan(1e-9);
    expect(await net.begun.get(terminate)).toBe(1);

    // This job is offered while the server is away, and loses its session before its first answer and after it.
    const early = outage('fast');
    await early();
    net.steps.clear();
    net.steps.set(1, () => early.over.then(terminate)).set(2, () => terminate());
    expect((await net.analyst.fit(PRIVATE)).rows).toBe(340);
    expect(await net.begun.get(net.steps.get(1))).toBe(1);
    expect(net.records('ledger.jsonl').filter(({ epsilon }) => epsilon)).toMatchObject([{ epsilon: 5 }]);
    expect(net.records('audit.jsonl').filter(({ event }) => /resent|refused/.test(event))).toEqual([]);
  });

  it('withdraws the statement of a job that is cancelled, and takes the next job', async () => {
    const net = await joined('locked');
    const waiting = async () => (await server.query('SELECT 1 FROM pg_locks WHERE NOT granted')).rowCount;
    await server.query('BEGIN; LOCK locked');
    const job = await net.analyst.submit({ method: 'sir' });
    await until(waiting);
    await net.analyst.cancel(job);
    await until(async () => (await waiting()) === 0);
    await server.query('ROLLBACK');
    expect((await net.analyst.fit({ method: 'sir' })).rows).toBe(340);
  });

  it('fails a job rather than mix two states of the table, unless it has all the rows already', async () => {
    const net = await joined('moving');
    const change = () => server.query('UPDATE moving SET x1 = x1 + 1 WHERE x2 > 0').then(terminate);
    net.steps.set(1, () => change());
    await expect(net.analyst.fit(PRIVATE)).rejects.toMatchObject({ site: 'a', rule: 'changedData' });
    net.steps.clear();
    net.steps.set(2, () => change());
    expect((await net.analyst.fit(PRIVATE)).rows).toBe(340);
    expect(net.records('ledger.jsonl').filter(({ epsilon }) => epsilon)).toHaveLength(1);
    net.steps.set(2, () => change());
    await expect(net.analyst.fit({ method: 'sir' })).rejects.toMatchObject({
      rule: 'changedData',
      message: expect.stringMatching(/lost the connection to its database/),
    });
  });
});
