import { basename, dirname } from 'node:path';
import { checkTrialRows, trialRows } from '../../../client/src/site/models.js';
import { InputError } from '../../../core/src/entries/base.js';
import { rowsWithValue, splitBySite } from '../../../core/src/entries/data.js';
import { isValidation, quarterOf, scoreTrial } from '../../../core/src/entries/fit.js';
import type { Comparison, Model, Table } from '../../../core/src/index.js';
import { folderStore } from '../../../node/src/folder-store.js';
import { deliverValidation } from '../deliver-validation.js';
import { checkOutput, readOutcome } from '../files.js';
import type { ReadFlags } from '../read-flags.js';
import { comparisonLines } from '../summary.js';
import { inputsFor } from '../tables.js';
import { printLines, printNotice } from '../text.js';
import { writeReport } from '../write-report.js';

export type ReportFlags = ReadFlags & { out: string };

/** A file is split as it was in the fit. */
function sitesIn(table: Table, { options: { siteColumn } }: Model): Table[] {
  if (typeof siteColumn !== 'string' || !table.has(siteColumn)) return [table];
  const placed = rowsWithValue(table, siteColumn);
  if (placed !== table) printNotice(`Left out the rows of ${table.name} without a value of ${siteColumn}.`);
  return splitBySite(placed, siteColumn);
}

async function scoreAll(trial: Model, path: string, tables: readonly Table[]): Promise<Comparison[]> {
  const job = /^model-([0-9a-f]+)\.json$/.exec(basename(path))?.[1];
  const fitted = job && (await trialRows(folderStore(dirname(path)), job));
  if (!fitted)
    printNotice(
      "The trial is not in a site's state folder, so its rows cannot be checked. The comparison holds only if they are in the order of the fit.",
    );
  const comparisons = [];
  for (const table of tables) {
    if (fitted) checkTrialRows(trial, table, fitted);
    comparisons.push(await scoreTrial(trial, table));
  }
  return comparisons;
}

export async function runReport(modelPath: string, files: string[], flags: ReportFlags): Promise<void> {
  checkOutput(flags.out, [modelPath, ...files]);
  const model = readOutcome(modelPath);
  if (isValidation(model)) {
    if (files.length > 0)
      throw new InputError('bad-option', "A validation's report shows no rows. Give no file after it.");
    return deliverValidation(model, { report: flags.out });
  }
  const read = await inputsFor(model, files, flags).sites();
  const tables = files.length > 0 ? read.flatMap((table) => sitesIn(table, model)) : undefined;
  const comparisons =
    tables && quarterOf(model) !== undefined ? await scoreAll(model, modelPath, tables) : undefined;
  const saved = await writeReport(flags.out, { model, tables, comparisons });
  printLines([saved, ...comparisonLines(comparisons)]);
}
