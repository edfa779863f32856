import { fstatSync } from 'node:fs';
import { asJson, sameFile, writeAtomically } from './files.js';
import { summarize, type Fitted } from './summary.js';
import { printLines, printNotice } from './text.js';

export interface OutputFlags {
  out?: string;
  json?: boolean;
}

/** Saves a model and prints it or its summary. */
export async function deliver(fitted: Fitted, { out, json }: OutputFlags): Promise<void> {
  const { model } = fitted;
  if (out !== undefined) await writeAtomically(out, asJson(model));
  // The summary repeats the notices, so where both streams go to one place they are shown once.
  if (json || !sameFile(fstatSync(1), fstatSync(2))) model.diagnostics.notices.forEach(printNotice);
  if (json) process.stdout.write(asJson(model));
  else printLines([...summarize(fitted), ...(out === undefined ? [] : [`The model is saved in ${out}.`])]);
}
