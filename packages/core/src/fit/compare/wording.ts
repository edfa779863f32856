import { formatNumber } from '../../base/format.js';
import type { Comparison } from './compare.js';

const MEASURES: Record<Comparison['measure'], string> = {
  rmse: 'root mean squared error',
  brier: 'Brier score',
  unexplained: "share of the columns' variance left unexplained",
};

const VERDICTS: Record<Comparison['verdict'], string> = {
  better: 'yes',
  worse: 'no',
  unclear: 'unclear',
};

const RIVALS: Record<Comparison['against'], string> = { alone: 'own fit', baseline: 'own mean' };

export const COMPARISON_HEADER = [
  'site',
  'worth it?',
  'against',
  'together',
  'alone',
  'no direction',
  'rows',
];

export function comparisonRow({
  site,
  rows,
  together,
  alone,
  baseline,
  against,
  verdict,
}: Comparison): string[] {
  const errors = [together, alone, baseline].map((error) =>
    error === null ? 'no fit' : formatNumber(error),
  );
  return [site, VERDICTS[verdict], RIVALS[against], ...errors, String(rows)];
}

/** How to read the table, and why a site could not fit alone. */
export function comparisonNotes(comparisons: readonly Comparison[]): string[] {
  return [
    `Each figure is the ${MEASURES[comparisons[0].measure]} on rows that the fit had not seen, so lower is better. ` +
      "Joining is judged against the better of the site's own fit (alone) and its own mean (no direction). " +
      'A difference within two standard errors is unclear.',
    ...comparisons.flatMap(({ site, failure }) =>
      failure ? [`${site} could not fit alone, and is compared with its own mean. ${failure}`] : [],
    ),
  ];
}
