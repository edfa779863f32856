import { readFileSync } from 'node:fs';
import { parseHTML } from 'linkedom';
import type { Validation } from '../../core/src/entries/fit.js';
import { reportHtml } from '../../web/src/report/document.js';
import { localView } from '../../web/src/report/local-view.js';
import { validationHtml } from '../../web/src/report/validation.js';
import { writeAtomically } from './files.js';
import type { Fitted } from './summary.js';

const STYLE = new URL('../../pages/style.css', import.meta.url);
const PRIVATE_FILE = 0o600;

/** Resolves to a sentence for the user. */
export async function writeValidationReport(path: string, validation: Validation): Promise<string> {
  const { document } = parseHTML('<html></html>');
  await writeAtomically(path, validationHtml(validation, document, readFileSync(STYLE, 'utf8')));
  return `The report is saved in ${path}.`;
}

/** Resolves to a sentence for the user. */
export async function writeReport(
  path: string,
  { model, tables, comparisons }: Omit<Fitted, 'sites'>,
): Promise<string> {
  const local = tables && localView(model, tables, comparisons);
  const html = reportHtml(
    { model, local, document: parseHTML('<html></html>').document },
    readFileSync(STYLE, 'utf8'),
  );
  await writeAtomically(path, html, local && PRIVATE_FILE);
  return `The report is saved in ${path}.${local ? ' It shows single rows, so keep it as you keep the data.' : ''}`;
}
