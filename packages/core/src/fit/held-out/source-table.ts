import { range } from '../../base/lists.js';
import { pickColumn, slotOf, type Column, type ColumnSpec } from '../../data/column.js';
import type { RowSource } from '../../data/rows/row-source.js';
import { responseSpecs, type Schema } from '../../data/schema.js';
import type { Series } from '../../data/series/contracts.js';
import { ArraySeries, whole } from '../../data/series/series.js';
import { Table, type ColumnReader } from '../../data/table.js';

/** Numbers, or the codes of these levels. */
function columnOf(values: Float64Array, levels: readonly string[] | undefined): Column {
  const slots = new ArraySeries(levels ? values.map(slotOf) : values);
  const words = (levels ?? []).map((text, code) => ({ code, text, count: 0, row: 0 }));
  const uncounted = { slots, numbers: slots, words, wordCount: 0, present: 0, nonFinite: [], gapWords: [] };
  return pickColumn(uncounted, range(values.length));
}

function codesOf(indicators: readonly Series[], rows: number): Float64Array {
  const codes = new Float64Array(rows);
  indicators.forEach((series, code) => whole(series).forEach((value, i) => (codes[i] += code * value)));
  return codes;
}

/** A site's encoded rows as a table that a model can be applied to. A column is decoded when it is first read. */
export function sourceTable({ rows, features, responses }: RowSource, schema: Schema): Table {
  const column = ({ name, levels }: ColumnSpec, values: () => Float64Array): [string, ColumnReader] => [
    name,
    { length: rows, read: () => columnOf(values(), levels) },
  ];
  let end = 0;
  const columns = schema.features.map((spec) => {
    const own = features.slice(end, (end += spec.levels?.length ?? 1));
    return column(spec, () => (spec.levels ? codesOf(own, rows) : whole(own[0])));
  });
  const labels = responseSpecs(schema).map((spec, j) => column(spec, () => whole(responses[j])));
  return new Table('a site', [...columns, ...labels], { frozen: true, locate: () => 'At a site' });
}
