/** A site's side of a validation. A page fetches it with the first such job. */
import type { Schema } from '../../data/schema.js';
import type { Table } from '../../data/table.js';
import type { SiteRules } from '../../site/site-job.js';
import { predictRefits, predictSaved } from '../held-out/predictions.js';
import { heldOutLosses, heldOutOutcomes, heldOutProducts } from '../held-out/sums.js';
import { PREPARATION_STATISTICS, siteRules } from '../site-rules.js';
import { calibrationTerms } from './calibration.js';
import { binSites, predictionBins, predictionCounts } from './cells.js';
import type { ValidationPlan } from './plan.js';
import { predictionRanks } from './roc.js';
import { keepFigures, siteFigures } from './site-figures.js';
import type { Validation } from './validation.js';
import { validationOf } from './write-up.js';

/** What any validation may ask, besides its fits' statistics. */
export const SCORING_STATISTICS = [
  heldOutOutcomes,
  heldOutLosses,
  heldOutProducts,
  predictionCounts,
  binSites,
  predictionBins,
  predictionRanks,
  calibrationTerms,
];

interface SiteSide {
  /** Is given a validation of one site's rows alone, with that site's place. */
  onFigures: (own: Validation, position: number) => void;
  /** In a simulation, the sites' tables as they were read. */
  tables?: readonly Table[];
}

/** What a site may be asked in a validation. Private fits are validated only in simulation, so there is no budget. */
export function validationRules(
  validation: ValidationPlan,
  schema: Schema,
  sites: number,
  { onFigures, tables }: SiteSide,
): Promise<Omit<SiteRules, 'masks'>> {
  const { plans, split, model } = validation;
  const fits = plans.map((plan) => siteRules(plan, schema, split === 'site' ? sites - 1 : sites));
  const statistics = [
    ...PREPARATION_STATISTICS,
    ...fits.flatMap((rules) => rules.statistics),
    model ? predictSaved(model, schema, tables) : predictRefits(schema),
    ...SCORING_STATISTICS,
    keepFigures((figures, position) => onFigures(validationOf(validation, schema, 1, figures), position)),
    ...(validation.siteFigures ? [siteFigures] : []),
  ];
  const { minGroupRows, fedsvd } = fits[0];
  return Promise.resolve({ minGroupRows, fedsvd, statistics, splits: split ? [split] : [] });
}
