import { spawn, type ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { rmSync } from 'node:fs';
import { mkdtemp } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { Analyst } from '../../../client/src/analyst.js';
import { asJson, deferred } from '../../../core/src/entries/base.js';
import { toTable } from '../../../core/src/entries/data.js';
import type { SyntheticSite } from '../../../core/src/entries/fit.js';
import { createStudy, FederationError, generateIdentity, type Model } from '../../../core/src/index.js';
import { writeNew } from '../files.js';
import { withProgress } from '../progress.js';
import { onStopSignal } from '../signals.js';
import { printLines } from '../text.js';

const MAIN = fileURLToPath(new URL('../main.js', import.meta.url));

type NamedSite = SyntheticSite & { name: string };

async function deploy(
  sites: NamedSite[],
  folder: string,
  start: (...args: string[]) => ChildProcess,
  stopped: Promise<never>,
): Promise<Model> {
  const [identity, ...keys] = [generateIdentity(), ...sites.map(() => generateIdentity())];
  const table = toTable(sites[0], sites[0].name, 'y');
  const study = createStudy({
    sites: sites.map(({ name }, i) => ({ name, key: keys[i].publicKey })),
    analysts: [{ name: 'analyst', key: identity.publicKey }],
    columnsFrom: table,
    response: 'y',
  });
  await writeNew(join(folder, 'study.json'), asJson(study));
  const coordinator = start('serve', 'study.json', '--port', '0', '--state', 'coordinator');
  const listening = new Promise<Buffer>((resolve) => coordinator.stdout?.once('data', resolve));
  const server = String(await Promise.race([listening, stopped])).trim();
  printLines([`The coordinator is process ${coordinator.pid}, at ${server}.`]);
  for (const [i, { name, x, y }] of sites.entries()) {
    await writeNew(join(folder, `${i}.key`), asJson(keys[i]), 0o600);
    await writeNew(
      join(folder, `${i}.csv`),
      [table.columns, ...x.map((row, r) => [...row, y[r]])].join('\n'),
    );
    const { pid } = start(
      'join',
      'study.json',
      '--server',
      server,
      '--key',
      `${i}.key`,
      '--data',
      `${i}.csv`,
      '--state',
      `site-${i}`,
    );
    printLines([`${name} is process ${pid}, and dials out to it.`]);
  }
  printLines(['']);
  const analyst = new Analyst({ study, identity, server, timeoutMs: 60_000 });
  return withProgress((onProgress) => Promise.race([analyst.fit({ onProgress }), stopped])).finally(() =>
    analyst.close(),
  );
}

/** Fits through a coordinator and a process for each site, on loopback, and leaves no process or file behind. */
export async function fitOverNetwork(sites: NamedSite[]): Promise<Model> {
  const stop = deferred<never>();
  onStopSignal(() => stop.reject(new FederationError('cancelled', 'The demo was stopped.')));
  const folder = await mkdtemp(join(tmpdir(), 'fedslice-demo-'));
  const children: { child: ChildProcess; closed: Promise<unknown> }[] = [];
  const start = (...args: string[]): ChildProcess => {
    const child = spawn(process.execPath, [MAIN, ...args], {
      cwd: folder,
      stdio: ['ignore', 'pipe', 'pipe'],
    });
    let last = '';
    child.stderr.on('data', (chunk: Buffer) => (last = String(chunk).trim()));
    const closed = once(child, 'close').then(
      () => stop.reject(new Error(`${args[0]} ended early. ${last}`)),
      stop.reject,
    );
    children.push({ child, closed });
    return child;
  };
  // Also when the process exits at once, as it does when its reader goes away.
  const sweep = (): void => {
    for (const { child } of children) child.kill('SIGKILL');
    rmSync(folder, { recursive: true, force: true, maxRetries: 3 });
  };
  process.once('exit', sweep);
  try {
    return await deploy(sites, folder, start, stop.promise);
  } finally {
    for (const { child } of children) child.kill();
    await Promise.all(children.map(({ closed }) => closed));
    process.off('exit', sweep);
    sweep();
  }
}
