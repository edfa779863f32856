// A site inside a web app. Run it with: npx vite examples/embed
import { parseIdentity, parseStudy } from 'fedslice';
import { readTable, Site } from 'fedslice/client';

const show = (text) => (document.querySelector('output').textContent = text);

async function join({ server, study, key, data }) {
  const site = await Site.join({
    server,
    study: parseStudy(await study.text()),
    identity: parseIdentity(await key.text()),
    data: await readTable(data, { onNotice: console.warn }),
    stateFolder: 'my-app', // the ledger and the audit log, in IndexedDB
    policy: { approval: true },
    approve: ({ analyst, method }) => confirm(`Let ${analyst} run ${method}?`),
    onModel: ({ selected }) => show(`Selected: ${selected.join(', ')}`),
  });
  await Promise.all([site.closed, site.connected.then(() => show(`Joined as ${site.name}`))]);
}

document.forms[0].onsubmit = (event) => {
  event.preventDefault();
  join(Object.fromEntries(new FormData(event.target))).catch((error) => show(error.message));
};
