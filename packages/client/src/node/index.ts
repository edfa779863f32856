export * from '../index.js';
export { readTable } from './read.js';
export { Site } from './site.js';
