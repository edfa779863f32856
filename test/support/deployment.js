import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { createStudy, generateIdentity } from 'fedslice';
import { Analyst, parseCsv } from 'fedslice/client';
import { startRelay } from './relay.js';

export const MAIN = fileURLToPath(new URL('../../dist/cli/src/main.js', import.meta.url));

export function node(...args) {
  return new Promise((resolve) => {
    execFile(process.execPath, args, { maxBuffer: 1e8 }, (error, stdout, stderr) =>
      resolve({ status: error ? error.code : 0, stdout, stderr }),
    );
  });
}

export const fedslice = (...args) => node(MAIN, ...args);

/** Resolves to the condition's first truthy value. */
export async function until(condition, timeoutMs = 60_000) {
  for (const start = performance.now(); performance.now() - start < timeoutMs; await sleep(15)) {
    const value = await condition();
    if (value) return value;
  }
  throw new Error(`Timed out waiting for ${condition}`);
}

/** A fedslice command that keeps running. */
export function background(...args) {
  const child = spawn(process.execPath, [MAIN, ...args], { stdio: ['ignore', 'pipe', 'pipe'] });
  const running = {
    stdout: '',
    stderr: '',
    exited: once(child, 'close').then(([status]) => status),
    signal: (name) => child.kill(name),
    stop(name = 'SIGKILL') {
      child.kill(name);
      return running.exited;
    },
  };
  for (const stream of ['stdout', 'stderr']) child[stream].on('data', (text) => (running[stream] += text));
  return running;
}

export function csvOf({ x, y }) {
  return [[...x[0].map((_, j) => `x${j + 1}`), 'y'], ...x.map((row, i) => [...row, y[i]])].join('\n');
}

/** The largest difference between two models' numbers; infinite if they differ in anything else. */
export function modelGap(a, b) {
  const [shape, numbers] = [
    ({ features, selected, dimension, rows, sites }) =>
      JSON.stringify([features, selected, dimension, rows, sites]),
    ({ directions, center, eigenvalues }) => [...directions.flat(), ...center, ...eigenvalues],
  ];
  const theirs = numbers(b);
  return shape(a) === shape(b)
    ? numbers(a).reduce((most, value, i) => Math.max(most, Math.abs(value - theirs[i])), 0)
    : Infinity;
}

/**
 * A coordinator and a site for each CSV text, as real processes on loopback. With `relays`, every party dials
 * through one of its own, which follows the coordinator to a new port after a restart.
 */
export async function deploy(
  texts,
  { response = 'y', relays, record = false, policy, bounds, flags: more = [] } = {},
) {
  const folder = mkdtempSync(join(tmpdir(), 'fedslice-'));
  const path = (name) => join(folder, name);
  const write = (name, content) => {
    writeFileSync(path(name), typeof content === 'string' ? content : JSON.stringify(content), {
      mode: 0o600,
    });
    return path(name);
  };
  const [identity, ...keys] = [...texts, ''].map(() => generateIdentity());
  const study = createStudy({
    sites: keys.map(({ publicKey }, i) => ({ name: `site-${i}`, key: publicKey })),
    analysts: [{ name: 'analyst', key: identity.publicKey }],
    columnsFrom: parseCsv(texts[0]),
    response,
    bounds,
  });
  const studyFile = write('study.json', study);
  const files = texts.map((text, i) => write(`site-${i}.csv`, text));
  const policyFlags = policy ? ['--policy', write('policy.json', policy)] : [];
  let direct;

  const deployment = {
    path,
    files,
    sites: [],
    tables: () => files.map((file) => parseCsv(readFileSync(file, 'utf8'))),
    async startCoordinator() {
      deployment.coordinator = background(
        'serve',
        studyFile,
        '--port',
        '0',
        '--state',
        path('coordinator'),
        ...more,
      );
      direct = await until(() => deployment.coordinator.stdout.trim());
    },
    startSite(i, own = more) {
      const flags = [
        '--key',
        write(`site-${i}.key`, keys[i]),
        '--data',
        files[i],
        '--state',
        path(`site-${i}`),
        ...policyFlags,
        ...own,
      ];
      deployment.sites[i] = background('join', studyFile, '--server', urlOf(i), ...flags);
    },
    /** The arguments of an analyst's command. */
    command: (name, ...rest) => [
      name,
      studyFile,
      '--server',
      urlOf(texts.length),
      '--key',
      write('analyst.key', identity),
      ...rest,
    ],
    online: () =>
      until(async () => (await deployment.analyst.status()).sites.every(({ online }) => online), 300_000),
    async close() {
      deployment.analyst.close();
      await Promise.all([deployment.coordinator, ...deployment.sites].map((running) => running.stop()));
      for (const link of deployment.links) link.close();
      rmSync(folder, { recursive: true });
    },
  };
  await deployment.startCoordinator();
  deployment.links = relays
    ? await Promise.all([...texts, ''].map(() => startRelay(() => new URL(direct).port, relays)))
    : [];
  for (const link of deployment.links) link.recording = record;
  const urlOf = (party) => deployment.links[party]?.url ?? direct;
  texts.forEach((_, i) => deployment.startSite(i));
  deployment.analyst = new Analyst({ study, identity, server: urlOf(texts.length), timeoutMs: 60_000 });
  await deployment.online();
  return deployment;
}

/** Ways to break a deployment, each of which also mends it. */
export const FAULTS = {
  'kill a site': async (deployment, site) => {
    await deployment.sites[site].stop();
    deployment.startSite(site);
  },
  'cut a link': (deployment, site) => deployment.links[site].cut(),
  'kill the coordinator': async (deployment) => {
    await deployment.coordinator.stop();
    await deployment.startCoordinator();
  },
};

/** Counts the packets through a deployment's relays, so that a fault can strike at any point of a job. */
export function trafficClock() {
  let [count, alarm] = [0, undefined];
  return {
    onTraffic: () => ++count === alarm?.at && alarm.ring(),
    /** Resolves to the task's result and the packets that it took. `ring` is called at packet `at`. */
    async during(task, at, ring) {
      [count, alarm] = [0, { at, ring }];
      const result = await task();
      alarm = undefined;
      return { result, packets: count };
    },
  };
}
