import { defineMethod } from '../../../toolkit/method.js';
import { fit } from './fit.js';
import { rrMarkovOptions } from './options.js';
import {
  originSites,
  residentLikelihood,
  stateCounts,
  transitionCounts,
  transitionExceptions,
  transitionLikelihood,
} from './statistics.js';

export const rrMarkov = defineMethod({
  name: 'rr-markov',
  summary: 'Transitions between states, or classes, by multinomial logits that share a few directions',
  citation: 'Wang (2021), Dimension reduction techniques in regression, chapter 4',
  responses: ['classes'],
  acrossSites: 'exact',
  options: rrMarkovOptions,
  statistics: [
    stateCounts,
    transitionCounts,
    originSites,
    transitionExceptions,
    transitionLikelihood,
    residentLikelihood,
  ],
  // For four states. The need grows with the transitions, so the fit has a limit of its own once it has counted them.
  predicts: true,
  matrices: () => 300,
  fit,
});
