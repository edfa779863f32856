import { responseCovariance } from '../../statistics/covariance.js';
import { directionVariances } from '../../statistics/pseudo-responses.js';
import { regressionScore, responseKinds } from '../../statistics/regression.js';
import { COVARIANCE_STATISTICS } from '../covariance.js';

export const REGRESSION_STATISTICS = [
  responseKinds,
  ...COVARIANCE_STATISTICS,
  responseCovariance,
  regressionScore,
  directionVariances,
];
