/** The model file, and what can be done with it. */
export { curvesOf, type ColumnCurve } from '../model/curves.js';
export { blendTable } from '../model/describe-blend.js';
export { coefficientTable } from '../model/describe-regression.js';
export { transitionTables } from '../model/describe-transitions.js';
export {
  guaranteeOf,
  latentLoadingsNote,
  nonlinearityOf,
  populationModels,
  rankedFeatures,
  responsesOf,
  subjectOf,
  trafficOf,
} from '../model/describe.js';
export { populationCodes } from '../model/members.js';
export { checkModel, parseModel } from '../model/model-file.js';
export { holdsRows, type Model, type Privacy } from '../model/model.js';
export type { Populations } from '../model/populations.js';
export { predict } from '../model/predict.js';
export { withOwnDirections } from '../model/rebuild.js';
export type { Regression } from '../model/regression.js';
export { asTable, missingValues, scoresOf } from '../model/scores.js';
