import { pairingSites } from '../../statistics/distance-correlation.js';
import { fourierSums, shuffledFourierSums } from '../../statistics/fourier.js';
import { classCounts, linkProducts, marginalSums, smootherErrors } from '../../statistics/outcomes.js';
import { COVARIANCE_STATISTICS } from '../covariance.js';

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
