import { execFile } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, chownSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import pg from 'pg';

const run = promisify(execFile);
export const PASSWORD = 'sé/cr#et@99';

/** Debian's newest PostgreSQL, or the folder of programs that POSTGRES_BIN names. */
function program(name) {
  const newest = () => Math.max(...readdirSync('/usr/lib/postgresql').map(Number));
  return join(process.env.POSTGRES_BIN ?? `/usr/lib/postgresql/${newest()}/bin`, name);
}

async function freePort() {
  const probe = createServer().listen(0, '127.0.0.1');
  await once(probe, 'listening');
  const { port } = probe.address();
  await new Promise((resolve) => probe.close(resolve));
  return port;
}

/** Runs libpq's own client with these variables and no others. Resolves to what it prints. */
export async function psql(url, statement, env) {
  return (await run(program('psql'), ['-XAtw', '-c', statement, url], { env })).stdout.trim();
}

/**
 * A new server on loopback, with a password, that logs each statement and its plan.
 * `files` go into its data folder, by name, and `more` are further settings.
 */
export async function startPostgres({ plans = true, files = {}, more = [] } = {}) {
  const folder = mkdtempSync(join(tmpdir(), 'fedslice-postgres-'));
  const [data, log, secret] = ['data', 'log', 'secret'].map((name) => join(folder, name));
  // The server will not run as root.
  const id = async (flag) => Number((await run('id', [flag, 'postgres'])).stdout);
  const user = process.getuid() === 0 ? { uid: await id('-u'), gid: await id('-g') } : {};
  if (user.uid) chownSync(folder, user.uid, user.gid);
  writeFileSync(secret, PASSWORD);
  chmodSync(secret, 0o644);
  const options = { ...user, cwd: folder };
  await run(
    program('initdb'),
    [
      '-D',
      data,
      '-U',
      'owner',
      '--pwfile',
      secret,
      '-A',
      'scram-sha-256',
      '-E',
      'UTF8',
      '--locale',
      'C',
      '--no-sync',
    ],
    options,
  );
  for (const [name, content] of Object.entries(files)) {
    writeFileSync(join(data, name), content, { mode: 0o600 });
    if (user.uid) chownSync(join(data, name), user.uid, user.gid);
  }
  const port = await freePort();
  const logging = [
    'log_statement=all',
    'shared_preload_libraries=auto_explain',
    'auto_explain.log_min_duration=0',
    'auto_explain.log_verbose=on',
  ];
  const settings = [
    `port=${port}`,
    'listen_addresses=127.0.0.1',
    `unix_socket_directories=${folder}`,
    'fsync=off',
    ...(plans ? logging : []),
    ...more,
  ];
  const control = (...args) => run(program('pg_ctl'), ['-D', data, '-w', ...args], options);
  const url = (name = 'owner') =>
    `postgres://${name}:${encodeURIComponent(PASSWORD)}@127.0.0.1:${port}/postgres`;
  let client;
  async function start() {
    await control('-l', log, '-o', settings.map((setting) => `-c ${setting}`).join(' '), 'start');
    client = new pg.Client({ connectionString: url(), ssl: false });
    await client.connect();
  }
  async function stop(mode = 'fast') {
    await client.end();
    await control('-m', mode, 'stop');
  }
  await start();
  return {
    port,
    /** Holds its Unix socket. */
    folder,
    url,
    start,
    stop,
    query: (...args) => client.query(...args),
    /** Resolves to the task's result, and what the server logged meanwhile. */
    async logOf(task) {
      const { length } = readFileSync(log);
      const result = await task();
      return [result, readFileSync(log).subarray(length).toString()];
    },
    async close() {
      await stop('immediate');
      rmSync(folder, { recursive: true });
    },
  };
}
