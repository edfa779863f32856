/** Methods, plans and fits. */
export { crossValidate, scoreTrial, type Comparison } from '../fit/compare/compare.js';
export { quarterOf } from '../fit/compare/quarter.js';
export { COMPARISON_HEADER, comparisonNotes, comparisonRow } from '../fit/compare/wording.js';
export { describeMethod, optionSchemas, type MethodDescription } from '../fit/describe.js';
export { optionFromText, type OptionSchema } from '../fit/option-text.js';
export { forecast } from '../fit/forecast.js';
export { HOLDS_ROWS } from '../fit/local.js';
export { memoryNotices } from '../fit/memory.js';
export {
  DEFAULT_MIN_GROUP_ROWS,
  recordedOptions,
  settingsSchema,
  type FitOptions,
  type Progress,
} from '../fit/options.js';
export { checkOptionNames } from '../fit/plan.js';
export { pluginMethod } from '../fit/plugin/method.js';
export type {
  Plugin,
  PluginContext,
  PluginEstimate,
  PluginRow,
  PluginStatistic,
} from '../fit/plugin/types.js';
export { runFit } from '../fit/run.js';
export { assemble, participants, runSimulation, type Assembly } from '../fit/simulate.js';
export { revealedBy, siteRules } from '../fit/site-rules.js';
export { removes } from '../fit/state.js';
export {
  drawSites,
  estimationError,
  sparseDirection,
  type Design,
  type SyntheticSite,
} from '../fit/synthetic.js';
export type { CheckedOptions, FittedModel } from '../fit/typed.js';
export type { ValidationOptions } from '../fit/validate/options.js';
export { NO_METHOD } from '../fit/validate/plan.js';
export { runValidation } from '../fit/validate/run.js';
export { validationRules } from '../fit/validate/site.js';
export { checkValidation, isValidation, parseOutcome, type Validation } from '../fit/validate/validation.js';
export {
  figureTables,
  headlineFigures,
  validationDesign,
  validationSubject,
} from '../fit/validate/wording.js';
export {
  checkMethodName,
  defaultMethod,
  findMethod,
  loadMethods,
  METHODS,
  registerMethod,
} from '../methods/registry.js';
export type { DimensionTest } from '../toolkit/selectors/tests.js';
