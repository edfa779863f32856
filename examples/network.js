// A coordinator on your own HTTP server, three sites and an analyst. In a deployment each is its own program.
import { once } from 'node:events';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { createServer } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createStudy, generateIdentity } from 'fedslice';
import { Analyst, parseCsv, Site } from 'fedslice/client';
import { Coordinator } from 'fedslice/server';

const folder = mkdtempSync(join(tmpdir(), 'fedslice-example-'));
const hospitals = ['north', 'south', 'west'].map((name) => ({
  name,
  identity: generateIdentity(),
  data: parseCsv(readFileSync(new URL(`data/${name}.csv`, import.meta.url), 'utf8'), name),
}));
const ann = generateIdentity();
const study = createStudy({
  sites: hospitals.map(({ name, identity }) => ({ name, key: identity.publicKey })),
  analysts: [{ name: 'ann', key: ann.publicKey }],
  columnsFrom: hospitals[0].data,
  response: 'pressure',
});

const app = createServer((_, response) => response.end('Your own routes still work.'));
const coordinator = await Coordinator.open({ study, stateFolder: join(folder, 'coordinator') });
coordinator.attach(app, { path: '/fedslice' });
await once(app.listen(0, '127.0.0.1'), 'listening');
const server = `http://127.0.0.1:${app.address().port}/fedslice`;

const sites = await Promise.all(
  hospitals.map(({ name, identity, data }) =>
    Site.join({
      study,
      server,
      identity,
      data,
      stateFolder: join(folder, name),
      policy: { approval: true },
      approve: ({ analyst, method }) => analyst === 'ann' && method === 'fedssir',
    }),
  ),
);

const analyst = new Analyst({ study, server, identity: ann });
const model = await analyst.fit();
console.log(`K = ${model.dimension}, selected: ${model.selected.join(', ')}`);

analyst.close();
await Promise.all([...sites, coordinator].map((party) => party.close()));
app.close();
rmSync(folder, { recursive: true });
