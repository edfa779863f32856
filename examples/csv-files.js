// One CSV file a site, with text, gaps and an identifier: fit with progress and a deadline, save, and load.
import { readFileSync } from 'node:fs';
import { fit, parseModel, Table, transform } from 'fedslice';
import { parseCsv } from 'fedslice/client';

const sites = ['north', 'south', 'west'].map((name) =>
  parseCsv(readFileSync(new URL(`data/${name}.csv`, import.meta.url), 'utf8'), name),
);

const model = await fit(sites, {
  response: 'pressure',
  signal: AbortSignal.timeout(60_000),
  onProgress: ({ round, stage }) => console.error(`round ${round}: ${stage}`),
});
console.log(`K = ${model.dimension}, selected: ${model.selected.join(', ')}`);
for (const notice of model.diagnostics.notices) console.log(notice);

const loaded = parseModel(JSON.stringify(model));
const patients = Table.fromRecords([{ age: 71, bmi: 31.5, smoker: 'yes' }]);
console.log('score', transform(loaded, patients).get(0, 0));
