import * as z from 'zod';
import { asJson, defineKind, InputError } from '../../../core/src/entries/base.js';
import { numberSeries, readColumn, type Table } from '../../../core/src/entries/data.js';
import { quarterOf } from '../../../core/src/entries/fit.js';
import { parseModel, type Model } from '../../../core/src/entries/model.js';
import { readStored, type Store } from '../../../core/src/entries/network.js';
import { fingerprintSchema } from './history-entry.js';
import { hashCells, type Fingerprint } from './job-data.js';

export const TRIAL = defineKind({
  name: 'record of a trial',
  format: 1,
  schema: (format) => z.strictObject({ format, data: fingerprintSchema }),
});

export function modelFile(job: string): string {
  return `model-${job}.json`;
}

/** A validation's figures over all sites, or those of this site's own rows. */
export function validationFile(job: string, rows: 'pooled' | 'own'): string {
  return `${rows === 'own' ? 'own-validation' : 'validation'}-${job}.json`;
}

/** The fingerprint of a trial's rows goes in a file of its own, so that the model can be passed on. */
export async function saveModel(store: Store, job: string, model: Model, data: Fingerprint): Promise<void> {
  if (quarterOf(model) !== undefined)
    await store.write(`trial-${job}.json`, JSON.stringify({ format: TRIAL.format, data }));
  await store.write(modelFile(job), asJson(model));
}

export async function savedModel(store: Store, job: string): Promise<Model> {
  return parseModel(new TextDecoder().decode(await store.read(modelFile(job))));
}

export async function trialRows(store: Store, job: string): Promise<Fingerprint | undefined> {
  return (await readStored(store, `trial-${job}.json`, TRIAL))?.data;
}

/** Rows are held out by their place, so another order would score a trial on rows that it has seen. */
export function checkTrialRows(trial: Model, table: Table, { rows, columns }: Fingerprint): void {
  const hashes = new Map(columns);
  const numeric = [...(trial.responseType === 'number' ? [trial.response ?? ''] : []), ...trial.features];
  const witness = numeric.find((name) => hashes.has(name));
  const same =
    rows === table.rowCount &&
    (witness === undefined ||
      hashes.get(witness) ===
        hashCells(numberSeries(table, witness, readColumn(table, witness, 'gap')), rows));
  if (same) return;
  throw new InputError(
    'bad-data',
    `${table.name} does not have the rows of this trial in their order, so the held-out ones cannot be found. Use the file that the site had, read in the same way.`,
  );
}
