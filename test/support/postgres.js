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

/** A new server on loopback, with a password, that logs each statement and its plan. */
export async function startPostgres({ plans = true } = {}) {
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
    "unix_socket_directories=''",
    'fsync=off',
    ...(plans ? logging : []),
  ];
  await run(
    program('pg_ctl'),
    ['-D', data, '-l', log, '-w', '-o', settings.map((setting) => `-c ${setting}`).join(' '), 'start'],
    options,
  );
  const url = (name = 'owner') =>
    `postgres://${name}:${encodeURIComponent(PASSWORD)}@127.0.0.1:${port}/postgres`;
  const client = new pg.Client(url());
  await client.connect();
  return {
    port,
    url,
    query: (...args) => client.query(...args),
    /** Resolves to the task's result, and what the server logged meanwhile. */
    async logOf(task) {
      const { length } = readFileSync(log);
      const result = await task();
      return [result, readFileSync(log).subarray(length).toString()];
    },
    async close() {
      await client.end();
      await run(program('pg_ctl'), ['-D', data, '-m', 'immediate', '-w', 'stop'], options);
      rmSync(folder, { recursive: true });
    },
  };
}
