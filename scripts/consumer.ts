// A user's program, compiled against the installed package by check-package.sh.
import { createStudy, fit, generateIdentity, InputError, transform, type Model } from 'fedslice';
import { Analyst, parseCsv, readTable, Site } from 'fedslice/client';
import { loadPlugin } from 'fedslice/plugin';
import { Coordinator } from 'fedslice/server';

const rows = Array.from({ length: 60 }, (_, i) => `${Math.sin(i)},${Math.cos(i * i)},${Math.sin(i) ** 3}`);
const table = parseCsv(['a,b,y', ...rows].join('\n'));
const model: Model = await fit(table, { response: 'y', onProgress: ({ round }) => round.toFixed() });
const scores: number[] = transform(model, table).getColumn(0);
if (model.selected.join() !== 'a' || scores.length !== 60)
  throw new Error('The installed package gave a wrong fit.');

// @ts-expect-error The types are real, so a wrong value does not compile.
const refusal: unknown = await fit(table, { missing: 'guess' }).catch((error: unknown) => error);
if (!(refusal instanceof InputError)) throw new Error('The installed package took a wrong option.');

const own: Model = await fit(table, { response: 'y', method: await loadPlugin('plugin/clipped-pls.mjs') });
if (own.method !== 'clipped-pls') throw new Error('The installed package did not run the plugin.');

// The readers that are loaded on demand must be installed too.
for (const start of ['PK\x03\x04', 'PAR1\x15']) {
  const damaged: unknown = await readTable(new Blob([start])).catch((error: unknown) => error);
  if (!(damaged instanceof InputError)) throw new Error('The installed package lacks a reader.');
}

// The threads of a site and of a coordinator must find their files in the installed package.
const identity = generateIdentity();
const parties = [{ name: 'only', key: identity.publicKey }];
const study = createStudy({ sites: parties, analysts: parties, columnsFrom: table, response: 'y' });
const coordinator = await Coordinator.open({ study, stateFolder: 'coordinator' });
const server = await coordinator.listen({ port: 0 });
const site = await Site.join({
  study,
  identity,
  server,
  data: table,
  stateFolder: 'site',
  policy: { minSites: 1 },
});
const analyst = new Analyst({ study, identity, server });
const networked: Model = await analyst.fit();
analyst.close();
await Promise.all([site.close(), coordinator.close()]);
if (String(networked.directions) !== String(model.directions)) throw new Error('The networked fit differs.');
