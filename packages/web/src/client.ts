/** `fedslice` and `fedslice/client` in one file, for a page that has no bundler. */
export * from '../../client/src/browser/index.js';
export * from '../../core/src/index.js';
