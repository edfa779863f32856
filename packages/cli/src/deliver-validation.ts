import { asJson, counted, formatBytes } from '../../core/src/entries/base.js';
import {
  figureTables,
  validationDesign,
  validationSubject,
  type Validation,
} from '../../core/src/entries/fit.js';
import type { OutputFlags } from './deliver.js';
import { writeAtomically } from './files.js';
import { alignColumns, printLines, printNotice, wrap } from './text.js';

function summarize(validation: Validation): string[] {
  const { sites, diagnostics } = validation;
  const traffic = `The sites sent ${formatBytes(diagnostics.bytes)} of masked sums in ${counted(diagnostics.rounds, 'round')}.`;
  return [
    validationSubject(validation),
    ...wrap(validationDesign(validation)),
    ...figureTables(validation).flatMap(({ title, header, rows, note }) => [
      '',
      title,
      ...alignColumns([header, ...rows]),
      ...wrap(note ?? '', '  '),
    ]),
    ...(sites > 1 ? ['', traffic] : []),
  ];
}

/** Saves a validation and its report, and prints it or its summary. */
export async function deliverValidation(
  validation: Validation,
  { out, report, json }: OutputFlags,
): Promise<void> {
  if (out !== undefined) await writeAtomically(out, asJson(validation));
  validation.diagnostics.notices.forEach(printNotice);
  if (json) process.stdout.write(asJson(validation));
  else
    printLines([
      ...summarize(validation),
      ...(out === undefined ? [] : [`The figures are saved in ${out}.`]),
    ]);
  if (report === undefined) return;
  const saved = await (await import('./write-report.js')).writeValidationReport(report, validation);
  if (!json) printLines([saved]);
}
