import { quarterOf, scoreTrial } from '../../../core/src/compare/compare.js';
import { splitBySite } from '../../../core/src/data/cohort.js';
import type { Comparison, Model, Table } from '../../../core/src/index.js';
import { rowsWithValue } from '../../../core/src/data/cells.js';
import { checkOutput, readModel } from '../files.js';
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

export async function runReport(modelPath: string, files: string[], flags: ReportFlags): Promise<void> {
  checkOutput(flags.out, [modelPath, ...files]);
  const model = readModel(modelPath);
  const read = await inputsFor(model, files, flags).sites();
  const tables = files.length > 0 ? read.flatMap((table) => sitesIn(table, model)) : undefined;
  let comparisons: Comparison[] | undefined;
  if (tables && quarterOf(model) !== undefined) {
    comparisons = [];
    for (const table of tables) comparisons.push(await scoreTrial(model, table));
  }
  const saved = await writeReport(flags.out, { model, tables, comparisons });
  printLines([saved, ...comparisonLines(comparisons)]);
}
