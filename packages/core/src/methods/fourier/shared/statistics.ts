import { pairingSites } from '../../../statistics/distance-correlation.js';
import { COVARIANCE_STATISTICS } from '../../../toolkit/covariance.js';
import { classCounts, linkProducts, marginalSums, smootherErrors } from './outcome-statistics.js';
import { fourierSums, shuffledFourierSums } from './wave-statistics.js';

export const FOURIER_STATISTICS = [
  ...COVARIANCE_STATISTICS,
  classCounts,
  marginalSums,
  fourierSums,
  linkProducts,
  shuffledFourierSums,
  pairingSites,
  smootherErrors,
];
