export { parseCsv } from './csv.js';
