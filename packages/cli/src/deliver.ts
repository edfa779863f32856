import { chmodSync, fstatSync, statSync } from 'node:fs';
import { resolve } from 'node:path';
import { asJson, InputError } from '../../core/src/entries/base.js';
import { holdsRows, predictsAlone, type Model } from '../../core/src/entries/model.js';
import { checkOutput, onFile, sameFile, writeAtomically } from './files.js';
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

const PRIVATE_FILE = 0o600;

/** Resolves to a sentence for the user. */
async function saveModel(path: string, model: Model): Promise<string> {
  const secret = holdsRows(model);
  // A file that is replaced keeps its mode.
  onFile('write', path, () => {
    if (secret && statSync(path, { throwIfNoEntry: false })?.isFile()) chmodSync(path, PRIVATE_FILE);
  });
  await writeAtomically(path, asJson(model), secret ? PRIVATE_FILE : undefined);
  return `The model is saved in ${path}.${secret ? ' It holds the rows, so keep it as you keep the data.' : ''}`;
}

function predictionHint(path: string, model: Model): string[] {
  if (model.response === null || model.dimension === 0) return [];
  return [`To predict: fedslice predict ${path} FILE${predictsAlone(model) ? '' : ' --train OWN_ROWS'}`];
}

/** Saves a model and its report, and prints the model or its summary. */
export async function deliver(fitted: Fitted, { out, report, json }: OutputFlags): Promise<void> {
  const { model, comparisons } = fitted;
  const kept = out === undefined ? [] : [await saveModel(out, model), ...predictionHint(out, model)];
  // The summary repeats the notices, so where both streams go to one place they are shown once.
  if (json || !sameFile(fstatSync(1), fstatSync(2))) model.diagnostics.notices.forEach(printNotice);
  if (json) {
    process.stdout.write(asJson(model));
    for (const line of comparisonLines(comparisons)) process.stderr.write(`${printable(line)}\n`);
  } else printLines([...summarize(fitted), ...kept]);
  if (report === undefined) return;
  const saved = await (await import('./write-report.js')).writeReport(report, fitted);
  if (!json) printLines([saved]);
}
