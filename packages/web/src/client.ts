/** For a page that has no bundler: `fedslice/client`, and what a site needs from `fedslice`. */
export * from '../../client/src/browser/index.js';
export { scoreTrial } from '../../core/src/entries/fit.js';
export { Table } from '../../core/src/entries/data.js';
export { FederationError, InputError } from '../../core/src/entries/base.js';
export { parseModel, predict } from '../../core/src/entries/model.js';
export { generateIdentity, parseIdentity, parseStudy } from '../../core/src/entries/network.js';
