import { InputError } from '../base/errors.js';
import { expandFeatures, type Schema } from '../data/schema.js';
import type { FitPlan } from './options.js';

const MAX_COLUMNS = 5000;
const MAX_BYTES = 16e9;
/** Less is not worth a word. */
const NOTABLE_BYTES = 5e8;

function needOf(plan: FitPlan, columns: number): { bytes: number; text: string } {
  const bytes = plan.privacy ? 0 : 8 * columns ** 2 * plan.method.matrices(plan.methodOptions);
  return {
    bytes,
    text: `${plan.method.name} forms ${columns} x ${columns} matrices, and needs about ${(bytes / 1e9).toFixed(1)} GB of memory`,
  };
}

/** For the user to see before the first round. Some of the columns may yet be left out. */
export function memoryNotices(plan: FitPlan, { features }: Schema): string[] {
  const { bytes, text } = needOf(plan, expandFeatures(features).length);
  return bytes > NOTABLE_BYTES ? [`With all columns, ${text}.`] : [];
}

/** @throws {@link InputError} before any matrix of these usable columns is formed. */
export function checkMemory(plan: FitPlan, columns: number): void {
  const { bytes, text } = needOf(plan, columns);
  if (bytes === 0 || (columns <= MAX_COLUMNS && bytes <= MAX_BYTES)) return;
  throw new InputError(
    'too-large',
    `${text}. The limit is ${MAX_COLUMNS} columns and ${MAX_BYTES / 1e9} GB. Use fewer columns, or fedssir with its defaults, which forms none.`,
  );
}
