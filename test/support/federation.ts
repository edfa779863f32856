import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createStudy, generateIdentity } from 'fedslice';
import { Analyst, parseCsv, Site } from 'fedslice/client';
import { Coordinator } from 'fedslice/server';
import { onTestFinished, vi } from 'vitest';
import { Channel } from '../../dist/core/src/network/channel.js';
import { sites } from './data.js';
import { csvOf } from './deployment.js';

// Worker threads load compiled files, so these tests use the built package throughout.

export const DATA = sites({ link: ([u], e) => u + 0.5 * u * u + 0.5 * e, sizes: [60, 110, 170, 90] });
const [ANALYST, ...KEYS] = [0, 1, 2, 3, 4].map(() => generateIdentity());

/** A coordinator, its sites and an analyst in this process, over loopback. `finish` registers their closing. */
export async function federation({
  count = 3,
  policy,
  site = () => ({}),
  coordinator: options,
  bounds,
  categorical,
  columnsFrom = parseCsv(csvOf(DATA[0])),
  response = 'y',
  finish = onTestFinished,
} = {}) {
  const folder = mkdtempSync(join(tmpdir(), 'fedslice-'));
  const study = createStudy({
    sites: KEYS.slice(0, count).map(({ publicKey }, i) => ({ name: 'abcd'[i], key: publicKey })),
    analysts: [{ name: 'analyst', key: ANALYST.publicKey }],
    columnsFrom,
    response,
    bounds,
    categorical,
  });
  const logs = [];
  const coordinator = await Coordinator.open({
    study,
    stateFolder: join(folder, 'coordinator'),
    onLog: (entry) => logs.push(entry),
    ...options,
  });
  const server = await coordinator.listen({ port: 0 });
  const net = {
    study,
    server,
    coordinator,
    logs,
    keys: KEYS,
    identity: ANALYST,
    data: DATA.slice(0, count),
    sites: [],
    journal: join(folder, 'coordinator'),
    state: (i) => join(folder, `site-${i}`),
    analyst: new Analyst({ study, server, identity: ANALYST, timeoutMs: 30_000 }),
    options: (i) => ({
      study,
      server,
      identity: KEYS[i],
      data: DATA[i],
      stateFolder: net.state(i),
      policy,
      ...site(i),
    }),
    async rejoin(i, changes) {
      await net.sites[i]?.close();
      net.sites[i] = await Site.join({ ...net.options(i), ...changes });
      await net.sites[i].connected;
    },
  };
  finish(async () => {
    net.analyst.close();
    await Promise.all([coordinator, ...net.sites].map((party) => party.close()));
    rmSync(folder, { recursive: true });
  });
  await Promise.all(net.data.map((_, i) => net.rejoin(i)));
  return net;
}

/** Puts `handle(message, body, send)` in the way of every message that a party of this process sends. */
export function intercept(handle) {
  const original = Channel.prototype.send;
  const spy = vi.spyOn(Channel.prototype, 'send').mockImplementation(function (message, body) {
    handle(message, body, original.bind(this));
  });
  onTestFinished(() => spy.mockRestore());
  return spy;
}
