import { responseCounts, sharedSliceCounts } from '../../../statistics/slices.js';
import { COVARIANCE_STATISTICS } from '../../../toolkit/covariance.js';
import { defineMethod } from '../../../toolkit/method.js';
import { fit } from './fit.js';
import { cssOptions } from './options.js';
import {
  indexMoments,
  localSlopes,
  quadraticMoments,
  residualSpread,
  responseFeatureMoments,
  slopeSites,
} from './statistics.js';

export const css = defineMethod({
  name: 'css',
  summary: 'OLS, SIR, PIR or KIR, corrected for a few columns that depend on each other nonlinearly',
  citation: 'Li and Dong (2009), Dimension reduction for nonelliptically distributed predictors',
  responses: ['number', 'classes'],
  acrossSites: 'exact',
  options: cssOptions,
  statistics: [
    ...COVARIANCE_STATISTICS,
    responseCounts,
    sharedSliceCounts,
    responseFeatureMoments,
    indexMoments,
    residualSpread,
    quadraticMoments,
    slopeSites,
    localSlopes,
  ],
  // An evaluation holds one for each monomial, several times over. The quadratic start has a limit of its own.
  matrices: ({ corrected }) => (corrected ? 100 : 40),
  fit,
});
