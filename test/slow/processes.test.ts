import { spawnSync } from 'node:child_process';
import { chmodSync, existsSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { once } from 'node:events';
import { join } from 'node:path';
import { fit } from 'fedslice';
import { afterAll, describe, expect, it, onTestFinished } from 'vitest';
import { MAIN, ROOT, scratch } from '../support/cli.js';
import { sites } from '../support/data.js';
import {
  background,
  csvOf,
  deploy,
  FAULTS,
  fedslice,
  modelGap,
  trafficClock,
  until,
} from '../support/deployment.js';
import { recordedMessages } from '../support/relay.js';
import { chanceOfUniform } from '../support/uniformity.js';

const data = sites({ truth: [Array.from({ length: 40 }, (_, j) => Number(j % 15 === 1))] });
const expected = await fit(data);

describe('with real processes', async () => {
  const clock = trafficClock();
  const deployment = await deploy(data.map(csvOf), { relays: clock, record: true, policy: { fedsvd: true } });
  afterAll(deployment.close);
  const { packets } = await clock.during(() => deployment.analyst.fit());
  const strikeAt = async (share, fault, job = () => deployment.analyst.fit()) => {
    let struck;
    const { result } = await clock.during(job, Math.round(share * packets), () => (struck = fault() ?? true));
    expect(struck).toBeDefined();
    await struck;
    return result;
  };

  it('all that the coordinator receives is uniform until every site is added, and no mask is used twice', async () => {
    await deployment.analyst.fit();
    await deployment.analyst.fit({ method: 'sir', aggregation: 'fedsvd' });
    const messages = deployment.links.slice(0, 3).map(recordedMessages);
    const kinds = new Set(
      messages
        .flat()
        .map(({ body, ...header }) => `${Object.keys(header)}${body.length > 0 ? '+bytes' : ''}`),
    );
    expect(kinds).toEqual(
      new Set([
        'type,open',
        'type,job,key,signature',
        'type,job,sealedSeeds',
        'type,job,round,request+bytes',
      ]),
    );

    const [a, b, c] = messages.map((all) =>
      all
        .filter(({ type }) => type === 'upload')
        .map(({ body }) => new Uint32Array(Uint8Array.from(body).buffer)),
    );
    const plus = (x, y, sign = 1) => x.subarray(0, y.length).map((word, i) => word + sign * y[i]);
    const partial = a.flatMap((_, r) => [
      a[r],
      b[r],
      c[r],
      plus(a[r], b[r]),
      plus(a[r], c[r]),
      plus(b[r], c[r]),
    ]);
    // A mask used twice would cancel in the difference or the sum of two uploads. The first two jobs are the same.
    const all = [...a, ...b, ...c].map((upload) => upload.subarray(0, 640));
    const pairs = all.flatMap((x, i) => all.slice(0, i).flatMap((y) => [plus(x, y), plus(x, y, -1)]));
    // Fewer than 100,000 tests at 1e-12 each: a false alarm has a chance under 1e-7.
    expect(partial.length + pairs.length).toBeGreaterThan(10_000);
    expect([...partial, ...pairs].filter((words) => chanceOfUniform(words) < 1e-12)).toEqual([]);
    expect(chanceOfUniform(plus(plus(a[0], b[0]), c[0]))).toBeLessThan(1e-12);
    for (const link of deployment.links) link.recording = false;
  });

  it.each(Object.keys(FAULTS).flatMap((fault) => [0.06, 0.6].map((share) => [fault, share])))(
    'the model is the same if we %s at %d of the job',
    async (fault, share) => {
      expect(await strikeAt(share, () => FAULTS[fault](deployment, 1))).toEqual(expected);
      await deployment.online();
    },
  );

  it('a site takes its place back from a link that died silently', async () => {
    expect(await strikeAt(0.5, () => deployment.links[0].silence())).toEqual(expected);
  });

  it('a signal stops a site and the coordinator cleanly, and the job resumes', async () => {
    let statuses;
    const restart = async () => {
      statuses = await Promise.all([
        deployment.sites[0].stop('SIGTERM'),
        deployment.coordinator.stop('SIGINT'),
      ]);
      const entries = deployment.coordinator.stderr
        .trim()
        .split('\n')
        .map((line) => JSON.parse(line));
      expect(entries.at(-1)).toMatchObject({ level: 'info', event: 'stopped' });
      deployment.startSite(0);
      await deployment.startCoordinator();
    };
    expect(await strikeAt(0.5, restart)).toEqual(expected);
    expect(statuses).toEqual([0, 0]);
  });

  it('a site that returns with a changed file fails the job, by name', async () => {
    const swap = async (text) => {
      await deployment.sites[2].stop();
      writeFileSync(deployment.files[2], text);
      deployment.startSite(2);
    };
    const changed = csvOf({ ...data[2], y: data[2].y.with(5, 0) });
    const outcome = await strikeAt(
      0.6,
      () => swap(changed),
      () => fedslice(...deployment.command('submit')),
    );
    expect(outcome).toMatchObject({
      status: 2,
      stdout: '',
      stderr: expect.stringMatching(/site site-2 refused.*changedData.*while the job was under way/),
    });
    await swap(csvOf(data[2]));
    await deployment.online();
  });

  it('a site that never returns fails the job, by name', async () => {
    const outcome = await strikeAt(
      0.6,
      () => deployment.sites[1].stop(),
      () => fedslice(...deployment.command('submit', '--timeout', '1.5')),
    );
    expect(outcome).toMatchObject({
      status: 1,
      stderr: expect.stringMatching(/waiting for site-1 \(offline\)[^]*site site-1 stayed offline for 1.5 s/),
    });
  });

  it('jobs wait for a site, and can be listed, cancelled and collected later', async () => {
    const run = async (...args) => (await fedslice(...deployment.command(...args))).stdout;
    const [kept, dropped] = (await Promise.all([run('submit', '--detach'), run('submit', '--detach')])).map(
      (id) => id.trim(),
    );
    expect(await run('cancel', dropped)).toMatch('is cancelled');
    expect(await run('status')).toMatch(
      new RegExp(`site-1 +offline[^]*${kept} .* waiting +waiting for site-1`),
    );
    deployment.startSite(1);
    expect(await run('status', kept, '--out', deployment.path('model.json'))).toMatch(
      'site-0, site-1, site-2',
    );
    expect(JSON.parse(readFileSync(deployment.path('model.json'), 'utf8'))).toEqual(expected);
  });

  it('state folders are private', () => {
    for (const folder of ['coordinator', 'site-0'].map(deployment.path)) {
      expect(
        [folder, ...readdirSync(folder).map((name) => join(folder, name))].filter(
          (path) => statSync(path, { throwIfNoEntry: false })?.mode & 0o077,
        ),
      ).toEqual([]);
    }
  });
});

const heart = ['cleveland', 'hungarian', 'switzerland', 'va'].map((name) =>
  join(ROOT, `../shared/data/heart/${name}.csv`),
);
if (!existsSync(heart[0])) console.warn('Skipping the networked heart hospitals: ../shared/data is absent.');

it.skipIf(!existsSync(heart[0]))('the four heart hospitals give the simulated model', async () => {
  const deployment = await deploy(
    heart.map((file) => readFileSync(file, 'utf8')),
    { response: 'num' },
  );
  onTestFinished(deployment.close);
  const outcomes = [
    await fedslice(...deployment.command('submit', '--json')),
    await fedslice('fit', ...heart, '--response', 'num', '--json'),
  ];
  const [networked, simulated] = outcomes.map(({ stdout }) => JSON.parse(stdout));
  expect(modelGap(networked, simulated)).toBeLessThanOrEqual(1e-9);
  expect(networked.diagnostics.notices).toEqual(simulated.diagnostics.notices);
});

describe('setting up by command', async () => {
  const { folder, path, write } = scratch();
  const example = join(ROOT, 'examples/data/north.csv');
  const [site, analyst, late] = await Promise.all(
    ['site', 'analyst', 'late'].map(
      async (name) => (await fedslice('keygen', '--out', path(`${name}.key`))).stdout,
    ),
  );
  const study = path('study.json');
  const created = await fedslice(
    'study',
    'create',
    study,
    '--columns-from',
    example,
    '--response',
    'pressure',
    '--site',
    `north=${site}`,
    '--analyst',
    `ann=${analyst}`,
  );

  it('keygen prints the public key alone, keeps the file private, and never replaces one', async () => {
    expect(site).toMatch(/^[0-9a-f]{64}\n$/);
    expect(statSync(path('site.key')).mode & 0o777).toBe(0o600);
    expect(await fedslice('keygen', '--out', path('site.key'))).toMatchObject({
      status: 2,
      stderr: expect.stringContaining('already exists'),
    });
  });

  it('study create drafts types and levels, and study add changes the fingerprint', async () => {
    expect(created.stderr).toMatch('category: patient');
    expect(JSON.parse(readFileSync(study, 'utf8')).columns).toContainEqual({
      name: 'smoker',
      type: 'category',
      levels: ['no', 'yes'],
    });
    const copy = write('copy.json', JSON.stringify(JSON.parse(readFileSync(study, 'utf8'))));
    expect((await fedslice('study', 'show', copy)).stdout).toBe(created.stdout);
    expect((await fedslice('study', 'add', copy, '--site', `south=${site}`)).stderr).toMatch(
      'two have the same key',
    );
    const added = await fedslice('study', 'add', copy, '--site', `south=${late}`);
    expect(added.stdout).toMatch(/site +south/);
    expect(added.stdout).not.toContain(/Fingerprint.*/.exec(created.stdout)[0]);
  });

  it('join --check reads a file without connecting', async () => {
    expect(await fedslice('join', study, '--check', '--data', example)).toMatchObject({
      status: 0,
      stdout: expect.stringContaining('fits the study'),
    });
  });

  const joinWith = (key) => [
    'join',
    study,
    '--server',
    'http://127.0.0.1:1',
    '--key',
    key,
    '--data',
    example,
    '--state',
    path('unused'),
  ];
  const loose = write('loose.key', readFileSync(path('site.key')));
  chmodSync(loose, 0o644);
  it.concurrent.each([
    ['a key that others can read', joinWith(loose), /chmod 600/],
    ['a key that is not in the study', joinWith(path('late.key')), /not one of the study's sites/],
    [
      "a site's key for an analyst's command",
      ['status', study, '--server', 'http://127.0.0.1:1', '--key', path('site.key')],
      /not one of the study's analysts/,
    ],
    [
      'plain listening beyond loopback',
      ['serve', study, '--port', '0', '--state', path('plain'), '--host', '0.0.0.0'],
      /--allow-insecure/,
    ],
    [
      'half of TLS',
      ['serve', study, '--port', '0', '--state', path('unused'), '--tls-cert', example],
      /both --tls-cert and --tls-key/,
    ],
  ])('refuses %s', async (_, args, message) =>
    expect(await fedslice(...args)).toMatchObject({ status: 2, stderr: expect.stringMatching(message) }),
  );

  const request =
    'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 1 -subj /CN=test -addext subjectAltName=IP:127.0.0.1';
  const certified =
    spawnSync('openssl', [...request.split(' '), '-keyout', path('tls.key'), '-out', path('tls.pem')])
      .status === 0;
  if (!certified) console.warn('Skipping TLS: openssl is needed to make a certificate.');

  it.skipIf(!certified)(
    'a site dials until the coordinator is up, over TLS with a certificate that it checks',
    async () => {
      const probe = createServer().listen(0, '127.0.0.1');
      await once(probe, 'listening');
      const { port } = probe.address();
      await once(probe.close(), 'close');
      const server = ['--server', `https://127.0.0.1:${port}`];
      const policy = write('policy.json', '{ "format": 1, "minSites": 1 }');
      const joined = background(
        'join',
        study,
        ...server,
        '--ca',
        path('tls.pem'),
        '--key',
        path('site.key'),
        '--data',
        example,
        '--state',
        path('north'),
        '--policy',
        policy,
      );
      await until(() => joined.stderr.includes('"retrying"'));
      const served = background(
        'serve',
        study,
        '--port',
        String(port),
        '--state',
        path('tls'),
        '--tls-cert',
        path('tls.pem'),
        '--tls-key',
        path('tls.key'),
      );
      onTestFinished(() => Promise.all([joined.stop(), served.stop()]));
      const submit = (...flags) =>
        fedslice('submit', study, ...server, '--key', path('analyst.key'), ...flags);
      expect((await submit('--ca', path('tls.pem'))).stdout).toMatch('fedssir of pressure: 1 site, 90 rows');
      expect(await submit('--timeout', '0.7')).toMatchObject({
        status: 1,
        stderr: expect.stringMatching(/could not be reached.*self.signed/),
      });
    },
  );

  it('demo --network leaves no process or file behind', () => {
    const before = readdirSync(folder);
    const { status, stdout } = spawnSync(process.execPath, [MAIN, 'demo', '--network'], {
      encoding: 'utf8',
      env: { ...process.env, TMPDIR: folder },
    });
    expect([status, readdirSync(folder)]).toEqual([0, before]);
    expect(stdout).toMatch(/federated +x7 x23 x58 x91/);
    const pids = [...stdout.matchAll(/process (\d+)/g)].map(([, pid]) => Number(pid));
    expect(pids).toHaveLength(4);
    for (const pid of pids) expect(() => process.kill(pid, 0)).toThrow('ESRCH');
  });
});
