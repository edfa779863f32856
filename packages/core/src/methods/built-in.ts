import { pca } from './classical/pca.js';
import { phd } from './classical/phd.js';
import { save } from './classical/save.js';
import { sir } from './classical/sir.js';
import { conditionalPenalized } from './conditional-penalized/index.js';
import { conditionalScreen } from './conditional-screen/index.js';
import { convexLogisticPca } from './convex-logistic-pca/index.js';
import { css } from './css/index.js';
import { fedssir } from './fedssir/index.js';
import { flexible } from './flexible/index.js';
import { fourier } from './fourier/index.js';
import { fourierDiscrepancy } from './fourier-discrepancy/index.js';
import { kernelSca } from './kernel-sca/index.js';
import { kernelSir } from './kernel-sir/index.js';
import { lassoSir } from './lasso-sir/index.js';
import { logisticPca } from './logistic-pca/index.js';
import { marginalSir } from './marginal-sir/index.js';
import { mddm } from './mddm/index.js';
import type { AnyMethod } from './method.js';
import { mpSir } from './mp-sir/index.js';
import { onlineSparseSir } from './online-sparse-sir/index.js';
import { pals } from './pals/index.js';
import { pdwd } from './pdwd/index.js';
import { plssvm } from './plssvm/index.js';
import { pplr } from './pplr/index.js';
import { dpPca, dpSir, dpSparsePca, dpSparseSir } from './private/index.js';
import { randomProjectionSir } from './random-projection-sir/index.js';
import { rrMarkov } from './rr-markov/index.js';
import { sca } from './sca/index.js';
import { sgPca } from './sg-pca/index.js';
import { sparseGpca } from './sparse-gpca/index.js';
import { sparseLogisticPca } from './sparse-logistic-pca/index.js';
import { sparseSdr } from './sparse-sdr/index.js';
import { twoStageLassoSir } from './two-stage-lasso-sir/index.js';

export const BUILT_IN: readonly AnyMethod[] = [
  fedssir,
  sir,
  save,
  phd,
  pca,
  sparseSdr,
  mpSir,
  lassoSir,
  twoStageLassoSir,
  mddm,
  randomProjectionSir,
  onlineSparseSir,
  marginalSir,
  plssvm,
  pdwd,
  pplr,
  pals,
  sca,
  kernelSca,
  kernelSir,
  flexible,
  css,
  logisticPca,
  convexLogisticPca,
  sparseLogisticPca,
  sgPca,
  sparseGpca,
  fourier,
  fourierDiscrepancy,
  rrMarkov,
  conditionalPenalized,
  conditionalScreen,
  dpSir,
  dpSparseSir,
  dpPca,
  dpSparsePca,
];

/** The pages' build moves every method here, so that a site downloads only those that it is asked to run. */
export const DEFERRED: ReadonlyMap<string, () => Promise<AnyMethod>> = new Map();
