import { fstatSync } from 'node:fs';
import { resolve } from 'node:path';
import { InputError } from '../../core/src/errors.js';
import { asJson } from '../../core/src/format.js';
import { checkOutput, sameFile, writeAtomically } from './files.js';
import { comparisonLines, summarize, type Fitted } from './summary.js';
import { printable, printLines, printNotice } from './text.js';

export interface OutputFlags {
  out?: string;
  report?: string;
  json?: boolean;
}

export function checkOutputs({ out, report }: OutputFlags, inputs: readonly string[]): void {
  checkOutput(out, inputs);
  checkOutput(report, inputs);
  if (out !== undefined && report !== undefined && resolve(out) === resolve(report))
    throw new InputError('bad-option', `--out and --report both name ${out}. Give each its own file.`);
}

/** Saves a model and its report, and prints the model or its summary. */
export async function deliver(fitted: Fitted, { out, report, json }: OutputFlags): Promise<void> {
  const { model, comparisons } = fitted;
  if (out !== undefined) await writeAtomically(out, asJson(model));
  // The summary repeats the notices, so where both streams go to one place they are shown once.
  if (json || !sameFile(fstatSync(1), fstatSync(2))) model.diagnostics.notices.forEach(printNotice);
  if (json) {
    process.stdout.write(asJson(model));
    for (const line of comparisonLines(comparisons)) process.stderr.write(`${printable(line)}\n`);
  } else printLines([...summarize(fitted), ...(out === undefined ? [] : [`The model is saved in ${out}.`])]);
  if (report === undefined) return;
  const saved = await (await import('./write-report.js')).writeReport(report, fitted);
  if (!json) printLines([saved]);
}
