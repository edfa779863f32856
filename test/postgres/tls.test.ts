import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { copyFileSync, mkdirSync, readFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { afterAll, beforeEach, describe, expect, it, onTestFinished, vi } from 'vitest';
import { Connection } from '../../dist/client/src/node/postgres/connection.js';
import { Session } from '../../dist/client/src/node/postgres/session.js';
import { TlsRules } from '../../dist/client/src/node/postgres/tls.js';
import { interruptible } from '../../dist/core/src/base/interrupt.js';
import { fedslice, scratch } from '../support/cli.js';
import { PASSWORD, psql, startPostgres } from '../support/postgres.js';

const { folder, path, write } = scratch();
const openssl = (command) => execFileSync('openssl', command.split(' '), { cwd: folder, stdio: 'pipe' });

function certify(name, subject, signer) {
  const signed = signer ? ` -CA ${signer}.crt -CAkey ${signer}.key -addext basicConstraints=CA:false` : '';
  openssl(
    `req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 -subj /CN=${subject} -keyout ${name}.key -out ${name}.crt${signed}`,
  );
}
certify('ca', 'ours');
certify('other', 'theirs');
certify('server', '127.0.0.1', 'ca');
certify('client', 'certified', 'ca');
openssl('pkey -in client.key -aes128 -passout pass:phrase -out locked.key');
write('index', '');
write('ca.cnf', '[ca]\ndefault_ca=own\n[own]\ndatabase=index\ndefault_md=sha256\ndefault_crl_days=2\n');
const AUTHORITY = 'ca -config ca.cnf -cert ca.crt -keyfile ca.key';
openssl(`${AUTHORITY} -gencrl -out empty.crl`);
openssl(`${AUTHORITY} -revoke server.crt`);
openssl(`${AUTHORITY} -gencrl -out revoked.crl`);

function home(name, files = {}) {
  mkdirSync(path(`${name}/.postgresql`), { recursive: true });
  for (const [to, from] of Object.entries(files)) copyFileSync(path(from), path(`${name}/.postgresql/${to}`));
  return path(name);
}
const BARE_HOME = home('bare');

const HBA = `hostssl all certified all cert
  hostssl all secure all trust
  hostnossl all plain all trust
  host all either all trust
  local all either trust
  host all owner all scram-sha-256`;
const [withTls, without] = await Promise.all(
  [['ssl=on', 'ssl_ca_file=ca.crt'], []].map(async (more) => {
    const files = ['server.crt', 'server.key', 'ca.crt'].map((name) => [name, readFileSync(path(name))]);
    const server = await startPostgres({
      plans: false,
      files: { ...Object.fromEntries(files), 'pg_hba.conf': HBA },
      more,
    });
    await server.query('CREATE USER certified; CREATE USER secure; CREATE USER plain; CREATE USER either');
    return server;
  }),
);
afterAll(() => Promise.all([withTls, without].map(({ close }) => close())));

beforeEach(() => {
  for (const name of Object.keys(process.env)) if (name.startsWith('PG')) vi.stubEnv(name, undefined);
  vi.stubEnv('HOME', BARE_HOME);
  return () => vi.unstubAllEnvs();
});

/** It leads to this machine's server, but is neither a name for loopback nor the certificate's. */
const AFAR = '0.0.0.0';
const SECURED = 'SELECT ssl FROM pg_stat_ssl WHERE pid = pg_backend_pid()';
const MODES = ['disable', 'allow', 'prefer', 'require', 'verify-ca', 'verify-full'];

function address(settings, { server = withTls, user = 'either', host = '127.0.0.1' } = {}) {
  return `postgres://${user}@${host}:${server.port}/postgres?${new URLSearchParams(settings)}`;
}

/** `t` with TLS, `f` without, or why it failed. */
async function ours(url, env = {}) {
  for (const [name, value] of Object.entries(env)) vi.stubEnv(name, value);
  const connection = new Connection(url);
  const { fault } = await connection.open();
  if (fault) return fault.message;
  const { rows } = await connection.run({ text: SECURED, values: [] });
  await connection.run({ text: 'SELECT pg_terminate_backend(pg_backend_pid())', values: [] });
  return rows[0][0];
}

async function beside(url, env) {
  const theirs = await psql(url, SECURED, { HOME: BARE_HOME, ...env }).catch(() => 'refused');
  return [(await ours(url, env)).replace(/^..+/s, 'refused'), theirs];
}

describe('TLS, beside psql', () => {
  const [ca, other] = ['ca.crt', 'other.crt'].map(path);
  it.each([
    ['no root certificate', {}, {}, 'f f t t refused refused'],
    ['the right root', { sslrootcert: ca }, {}, 'f f t t t t'],
    ['another root', { sslrootcert: other }, {}, 'f f f refused refused refused'],
    ['a root that is not there', { sslrootcert: path('none') }, {}, 'f f t t refused refused'],
    ['another name', { sslrootcert: ca }, { host: AFAR }, 'f f t t t refused'],
    [
      'a revoked server',
      { sslrootcert: ca, sslcrl: path('revoked.crl') },
      {},
      'f f f refused refused refused',
    ],
    ['a list that revokes none', { sslrootcert: ca, sslcrl: path('empty.crl') }, {}, 'f f t t t t'],
    ['a server without TLS', { sslrootcert: ca }, { server: without }, 'f f f refused refused refused'],
    ['a user who needs TLS', { sslrootcert: ca }, { user: 'secure' }, 'refused t t t t t'],
    ['a user who may not use it', { sslrootcert: ca }, { user: 'plain' }, 'f f f refused refused refused'],
    ['a Unix socket', {}, { host: encodeURIComponent(withTls.folder) }, 'f f f f f f'],
  ])('has each sslmode mean the same with %s', async (_, settings, where, outcomes) => {
    const found = await Promise.all(MODES.map((sslmode) => beside(address({ sslmode, ...settings }, where))));
    expect(found).toEqual(outcomes.split(' ').map((outcome) => [outcome, outcome]));
  });

  const [crt, key] = ['client.crt', 'client.key'].map(path);
  const locked = { sslcert: crt, sslkey: path('locked.key') };
  const own = { 'postgresql.crt': 'client.crt', 'postgresql.key': 'client.key' };
  it.each([
    ['no settings', 'either', {}, {}, 't'],
    ['PGSSLMODE', 'either', {}, { PGSSLMODE: 'disable' }, 'f'],
    ['the address before PGSSLMODE', 'either', { sslmode: 'require' }, { PGSSLMODE: 'disable' }, 't'],
    ['PGSSLROOTCERT', 'either', {}, { PGSSLMODE: 'verify-full', PGSSLROOTCERT: ca }, 't'],
    ['another in PGSSLROOTCERT', 'either', { sslmode: 'require' }, { PGSSLROOTCERT: other }, 'refused'],
    ['root.crt', 'either', { sslmode: 'verify-ca' }, { HOME: home('right', { 'root.crt': 'ca.crt' }) }, 't'],
    [
      'another root.crt',
      'either',
      { sslmode: 'require' },
      { HOME: home('wrong', { 'root.crt': 'other.crt' }) },
      'refused',
    ],
    [
      'root.crl',
      'either',
      { sslmode: 'require', sslrootcert: ca },
      { HOME: home('revoked', { 'root.crl': 'revoked.crl' }) },
      'refused',
    ],
    ['no certificate of its own', 'certified', {}, {}, 'refused'],
    ['sslcert and sslkey', 'certified', { sslcert: crt, sslkey: key }, {}, 't'],
    ['sslpassword', 'certified', { ...locked, sslpassword: 'phrase' }, {}, 't'],
    ['a wrong sslpassword', 'certified', { ...locked, sslpassword: 'wrong' }, {}, 'refused'],
    ['PGSSLCERT and PGSSLKEY', 'certified', {}, { PGSSLCERT: crt, PGSSLKEY: key }, 't'],
    ['postgresql.crt', 'certified', {}, { HOME: home('own', own) }, 't'],
    [
      'too old a protocol',
      'secure',
      { ssl_min_protocol_version: 'TLSv1' },
      { PGSSLMAXPROTOCOLVERSION: 'TLSv1.1' },
      'refused',
    ],
  ])('goes by %s', async (_, user, settings, env, outcome) => {
    expect(await beside(address(settings, { user }), env)).toEqual([outcome, outcome]);
  });
});

describe('TLS', () => {
  it("takes the system's authorities only with verify-full", async () => {
    const system = (settings, host) => address({ sslrootcert: 'system', ...settings }, { host });
    expect(await ours(system())).toMatch(/certificate/);
    expect(await ours(system(), { SSL_CERT_FILE: path('ca.crt') })).toBe('t');
    expect(await ours(system({}, AFAR))).toMatch(/does not match/);
    expect(await ours(system({ sslmode: 'require' }))).toMatch(/system needs sslmode=verify-full/);
  });

  it("keeps the driver's spellings, and checks the name if only a root is given", async () => {
    expect(await ours(address({ sslmode: 'no-verify', sslrootcert: path('other.crt') }))).toBe('t');
    expect(await ours(address({ ssl: '0' }, { host: AFAR }))).toBe('f');
    expect(await ours(address({ ssl: 'true' }))).toMatch(/certificate/);
    expect(await ours(address({ sslrootcert: path('ca.crt') }, { host: AFAR }))).toMatch(/does not match/);
  });

  it("falls back on Node's authorities where no root is given", async () => {
    vi.stubEnv('NODE_EXTRA_CA_CERTS', path('ca.crt'));
    const inspect = (sslmode, host) =>
      fedslice('inspect', address({ sslmode }, { host }), '--query', 'SELECT 1 AS x');
    const [own, afar] = await Promise.all([inspect('verify-full'), inspect('verify-ca', AFAR)]);
    expect([own.status, afar.status, afar.stdout]).toEqual([0, 2, expect.stringMatching(/does not match/)]);
  });

  it.each([
    ['localhost', [true, false]],
    ['127.0.0.1', [true, false]],
    ['::1', [true, false]],
    ['/run/postgresql', [false]],
    ['db.example', [true]],
    ['localhost.example', [true]],
    ['127.0.0.1.example', [true]],
    ['192.0.2.7', [true]],
  ])('is tried at %s by default as %j', (host, attempts) => {
    expect(new TlsRules(host, new Map(), { PGSSLMODE: '' }).attempts).toEqual(attempts);
  });

  it('is needed beyond this machine, however the host is given, unless sslmode says otherwise', async () => {
    const [needed, server] = [/a host beyond this machine needs.*sslmode=disable/, without];
    expect(await ours(address({}, { server, host: AFAR }))).toMatch(needed);
    expect(await ours(address({ host: AFAR }, { server }))).toMatch(needed);
    expect(await ours(`postgres:///postgres?user=either&port=${server.port}`, { PGHOST: AFAR })).toMatch(
      needed,
    );
    expect(await ours(address({}, { host: AFAR, user: 'plain' }))).toMatch(/no pg_hba.conf entry/);
    expect(await ours(address({}, { host: AFAR }))).toBe('t');
    expect(await ours(address({ host: '127.0.0.1' }, { server, host: AFAR }))).toBe('f');
    expect(await ours(address({ sslmode: 'prefer' }, { server, host: AFAR }))).toBe('f');
    expect(await ours(address({}, { server, host: AFAR }), { PGSSLMODE: 'disable' })).toBe('f');
  });

  it.each([
    [
      `sslmode=require;password=${encodeURIComponent(PASSWORD)}`,
      /^sslmode.* must be disable, allow, .*full$/,
    ],
    ['sslmode=', /sslmode.* must be disable, allow, prefer/],
    ['sslmode=require', /does not offer TLS, which sslmode=require needs/],
    ['sslmode=prefer&sslnegotiation=direct', /direct needs sslmode=require/],
    ['connect_timeout=soon', /connect_timeout.* must be whole seconds/],
  ])('refuses %s without showing the password', async (settings, message) => {
    const said = await ours(`${without.url()}?${settings}`);
    expect(said).toMatch(message);
    expect(said).not.toMatch(/et(@|%40)9/);
  });

  it('gives up on a server that never answers', async () => {
    const silent = createServer((socket) => socket.resume()).listen(0, '127.0.0.1');
    onTestFinished(() => void silent.close());
    await once(silent, 'listening');
    const url = address({}, { server: silent.address() });
    expect(await ours(url, { PGCONNECT_TIMEOUT: '2' })).toBe('timeout expired');
  }, 20_000);

  it('also carries the request that cancels a statement', async () => {
    const url = address({ sslmode: 'verify-full', sslrootcert: path('ca.crt') }, { user: 'secure' });
    const session = new Session({ url, name: 'it' }, () => {});
    session.run('SELECT 1');
    let checks = 0;
    const stop = () => {
      if (++checks > 3) throw new Error('Unwanted.');
    };
    const [, log] = await withTls.logOf(() =>
      expect(() => interruptible(stop, () => session.run('SELECT pg_sleep(100)'))).toThrow('Unwanted.'),
    );
    expect(log).toMatch(/canceling statement due to user request/);
  });
});
