import { responseCovariance } from '../../../../statistics/covariance.js';
import { directionVariances } from '../../../../statistics/pseudo-responses.js';
import { COVARIANCE_STATISTICS } from '../../../../toolkit/covariance.js';
import { regressionScore, responseKinds } from './score-statistics.js';

export const REGRESSION_STATISTICS = [
  responseKinds,
  ...COVARIANCE_STATISTICS,
  responseCovariance,
  regressionScore,
  directionVariances,
];
