/** Tables and their columns, for readers. */
export { markFault } from '../data/alone.js';
export { checkBounds, type Bounds } from '../data/bounds.js';
export {
  compareLevels,
  countLabels,
  levelKey,
  numberSeries,
  numbersOf,
  readColumn,
  rowsWithValue,
  spelledLevels,
} from '../data/cells.js';
export { splitBySite } from '../data/cohort.js';
export { columnType, type ColumnType } from '../data/column-types.js';
export {
  MIN_NUMBER,
  RecodedSeries,
  slotOf,
  totalCount,
  type Cell,
  type Column,
  type ColumnSpec,
  type Range,
  type Style,
  type Surroundings,
  type Word,
} from '../data/column.js';
export { toTable, type Dataset } from '../data/dataset.js';
export { encodeAlone, encodeColumn, encodeTable, schemaSource } from '../data/encode.js';
export { checkLayout, checkRows } from '../data/guesses.js';
export { nameFinder, nameKey } from '../data/names.js';
export { PLAIN_NUMBER, readNumeral, type DecimalMark } from '../data/numbers.js';
export { recordKeys } from '../data/record-keys.js';
export { ROLE_OPTIONS } from '../data/roles.js';
export { markRows, OMITTED, selectRows } from '../data/rows/row-plan.js';
export type { RowSource } from '../data/rows/row-source.js';
export { rowTags } from '../data/rows/row-tags.js';
export { SiteRows } from '../data/rows/site-rows.js';
export { ColumnScan, type ScanLimits } from '../data/scan.js';
export { chooseColumns, columnNames, levelName, respell, responseSpecs } from '../data/schema.js';
export { intervalCounts, summaryOf, valueCounts } from '../data/series/aggregates.js';
export type { Place, Series, Shelf, Standardized, Warehouse } from '../data/series/contracts.js';
export {
  ConvertedSeries,
  eachValue,
  findRow,
  firstDifference,
  PickedSeries,
  PIECE_ROWS,
  pieces,
  rowsWhere,
  slice,
  whole,
  withGaps,
} from '../data/series/series.js';
export {
  fromPortable,
  MEMORY_SHELF,
  ShelvedSeries,
  toPortable,
  type Chunks,
  type Portable,
} from '../data/series/shelf.js';
export { merge, NO_NUMBERS, offsetFrom, squaresAbout, type Summary } from '../data/series/summary.js';
export { parseColumn, provenMarks, settleColumn, settleMark } from '../data/settle.js';
export { isReader, rulesFor, Table, type ColumnReader, type FixedRows, type Guesses } from '../data/table.js';
export { magnitude, matchUnits, UNITS_APART } from '../data/units.js';
export { dateText, GAPS, isDate, LIKELY_GAPS } from '../data/words.js';
