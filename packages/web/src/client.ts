/** For a page that has no bundler: `fedslice/client`, and what a site needs from `fedslice`. */
export * from '../../client/src/browser/index.js';
export { scoreTrial } from '../../core/src/fit/compare/compare.js';
export { Table } from '../../core/src/data/table.js';
export { FederationError, InputError } from '../../core/src/base/errors.js';
export { parseModel } from '../../core/src/model/model-file.js';
export { predict } from '../../core/src/model/predict.js';
export { generateIdentity, parseIdentity } from '../../core/src/network/identity.js';
export { parseStudy } from '../../core/src/network/study.js';
