/** What the summary and the report both say of how sure the choice of columns is. */
import * as z from 'zod';
import { counted } from '../base/errors.js';
import { columnsOf } from './columns.js';
import type { Model } from './model.js';

/** A column is unsure below this share of refits, and so many of the selected columns being unsure earns a warning. */
const UNSURE = { share: 0.7, many: 1 / 3 };

function percent(share: number): string {
  return `${Math.round(100 * share)}%`;
}

/** Each selected feature's share of refits, as text; undefined if the model has none. */
export function shareLabels({ selected, stability }: Model): Map<string, string> | undefined {
  return stability?.length === selected.length && selected.length > 0
    ? new Map(selected.map((name, j) => [name, percent(stability[j])]))
    : undefined;
}

/** What the shares mean, and a warning if many are low. A category is as sure as its surest level. */
export function stabilityNotes(model: Model): { meaning?: string; warning?: string } {
  const { selected, stability } = model;
  if (stability?.length !== selected.length || selected.length === 0) return {};
  const meaning = '"Chosen" is the share of refits, with the sampling noise redrawn, that kept the column.';
  const used = columnsOf(model, selected).length;
  const sure = selected.filter((_, j) => stability[j] >= UNSURE.share);
  const unsure = used - columnsOf(model, sure).length;
  if (unsure < UNSURE.many * used) return { meaning };
  const subject =
    used === 1
      ? 'The selected column is'
      : `${unsure} of the ${used} selected columns ${unsure === 1 ? 'is' : 'are'}`;
  return {
    meaning,
    warning: `${subject} unsure (chosen in under ${percent(UNSURE.share)} of refits): other rows may select others.`,
  };
}

interface Candidate {
  kind: string;
  dimension: number;
  error: number;
  lead: number;
  chosen: boolean;
}

/** The shrunken direction, if it was chosen, and the fit that it replaced. A model's file does not vouch for its diagnostics. */
function shrunkenChoice({ diagnostics }: Model): { chosen: Candidate; first: Candidate } | undefined {
  const number = z.number();
  const { data = [] } = z
    .array(
      z.object({ kind: z.string(), dimension: number, error: number, lead: number, chosen: z.boolean() }),
    )
    .safeParse(diagnostics.candidates);
  const chosen = data.find((candidate) => candidate.chosen && candidate.kind === 'shrunken');
  return chosen && { chosen, first: data[0] };
}

export function isShrunken(model: Model): boolean {
  return shrunkenChoice(model) !== undefined;
}

/** That the direction is a shrunken one, and how it fared against the sparse fit. */
export function shrinkageNote(model: Model): string | undefined {
  const choice = shrunkenChoice(model);
  if (!choice) return undefined;
  const { chosen, first } = choice;
  const why = model.options.shrinkage === 'always' ? ', as shrinkage=always asks' : '';
  const opening = `A shrunken direction was chosen${why}: it keeps weak columns, with small loadings.`;
  if (!(first.error > 0)) return opening;
  const change = chosen.error / first.error - 1;
  const rival =
    first.dimension === 0 ? 'no direction' : `the sparse fit with ${counted(first.dimension, 'direction')}`;
  return (
    `${opening} Its squared error on left-out rows is ${Math.abs(100 * change).toFixed(1)}% ${change > 0 ? 'above' : 'below'} ` +
    `that of ${rival} (${Math.abs(chosen.lead).toFixed(1)} standard errors).`
  );
}
