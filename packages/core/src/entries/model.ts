/** The model file, and what can be done with it. */
export { columnCounts, columnsOf, featuresHeading, moreFeatures } from '../model/columns.js';
export { curvesOf, type ColumnCurve } from '../model/curves.js';
export { blendTable } from '../model/describe-blend.js';
export { coefficientTable } from '../model/describe-regression.js';
export { isShrunken, shareLabels, shrinkageNote, stabilityNotes } from '../model/describe-selection.js';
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
export { linkTrace } from '../model/link-trace.js';
export { populationCodes } from '../model/members.js';
export { checkModel, parseModel } from '../model/model-file.js';
export { holdsRows, type Model, type Privacy } from '../model/model.js';
export type { Populations } from '../model/populations.js';
export { predict, predictsAlone } from '../model/predict.js';
export { withOwnDirections } from '../model/rebuild.js';
export type { Regression } from '../model/regression.js';
export { asTable, missingValues, scoresOf } from '../model/scores.js';
