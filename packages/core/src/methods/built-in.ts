import type { AnyMethod } from '../toolkit/method.js';
import { best } from './best.js';
import { pca } from './classical/pca/index.js';
import { phd } from './classical/phd/index.js';
import { save } from './classical/save/index.js';
import { sir } from './classical/sir/index.js';
import { fourierDiscrepancy } from './fourier/fourier-discrepancy/index.js';
import { fourier } from './fourier/fourier/index.js';
import { convexLogisticPca } from './latent/convex-logistic-pca/index.js';
import { logisticPca } from './latent/logistic-pca/index.js';
import { sgPca } from './latent/sg-pca/index.js';
import { sparseGpca } from './latent/sparse-gpca/index.js';
import { sparseLogisticPca } from './latent/sparse-logistic-pca/index.js';
import { pals } from './machines/pals/index.js';
import { pdwd } from './machines/pdwd/index.js';
import { plssvm } from './machines/plssvm/index.js';
import { pplr } from './machines/pplr/index.js';
import { css } from './nonlinear/css/index.js';
import { flexible } from './nonlinear/flexible/index.js';
import { kernelSca } from './nonlinear/kernel-sca/index.js';
import { kernelSir } from './nonlinear/kernel-sir/index.js';
import { sca } from './nonlinear/sca/index.js';
import { dpPca } from './private/dp-pca/index.js';
import { dpSir } from './private/dp-sir/index.js';
import { dpSparsePca } from './private/dp-sparse-pca/index.js';
import { dpSparseSir } from './private/dp-sparse-sir/index.js';
import { conditionalPenalized } from './regression/conditional-penalized/index.js';
import { conditionalScreen } from './regression/conditional-screen/index.js';
import { rrMarkov } from './regression/rr-markov/index.js';
import { fedssir } from './sir/fedssir/index.js';
import { lassoSir } from './sir/lasso-sir/index.js';
import { marginalSir } from './sir/marginal-sir/index.js';
import { mddm } from './sir/mddm/index.js';
import { mpSir } from './sir/mp-sir/index.js';
import { onlineSparseSir } from './sir/online-sparse-sir/index.js';
import { randomProjectionSir } from './sir/random-projection-sir/index.js';
import { sparseSdr } from './sir/sparse-sdr/index.js';
import { twoStageLassoSir } from './sir/two-stage-lasso-sir/index.js';

export const BUILT_IN = [
  fedssir,
  best,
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
] as const satisfies readonly AnyMethod[];

/** The pages' build moves every method here, so that a site downloads only those that it is asked to run. */
export const DEFERRED: ReadonlyMap<string, () => Promise<AnyMethod>> = new Map();
