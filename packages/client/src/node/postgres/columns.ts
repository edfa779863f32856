/** A database's columns as the rest of fedslice reads them, from aggregates alone. */
import {
  MIN_NUMBER,
  merge,
  NO_NUMBERS,
  parseColumn,
  RecodedSeries,
  slotOf,
  totalCount,
  whole,
  type Column,
  type Surroundings,
  type Word,
} from '../../../../core/src/entries/data.js';
import { INFINITIES, isOdd, STAND_IN, type Field } from './fields.js';
import type { Relation } from './relation.js';
import { numberLiteral, textLiteral, type Case } from './sql.js';
import { MAX_CASES, type SqlWarehouse } from './warehouse.js';

/** Its rows have no places. */
export const NO_ROW = -1;
const PROBED_ROWS = 20 * MAX_CASES;
/** Each has up to five aggregates in a query. */
const COLUMNS_AT_ONCE = 300;

/** Calls `take` with a column's aggregates in each part. */
function eachColumn(
  relation: Relation,
  lists: readonly string[][],
  take: (values: number[], column: number) => void,
): void {
  for (let first = 0; first < lists.length; first += COLUMNS_AT_ONCE) {
    const some = lists.slice(first, first + COLUMNS_AT_ONCE);
    for (const row of relation.eachPart(some.flat().join(', ')))
      some.forEach(({ length }, j) =>
        take(
          row.slice(j * length, (j + 1) * length).map((cell) => Number(cell ?? NaN)),
          first + j,
        ),
      );
  }
}

/** NaN and the codes for missing are gaps. An infinity is one too, and is counted so that an exact fit can refuse it. */
export function numberColumns(
  relation: Relation,
  warehouse: SqlWarehouse,
  fields: readonly (Field & { na: readonly string[] })[],
): Column[] {
  const odd = fields.map((field) => isOdd(field, field.na));
  const found = fields.map(() => ({
    origin: Infinity,
    max: -Infinity,
    odd: 0,
    infinite: 0,
    uncastable: 0,
    summary: NO_NUMBERS,
  }));
  eachColumn(
    relation,
    fields.map(({ value, cast }, j) => [
      `min(${value}) FILTER (WHERE NOT ${odd[j]})`,
      `max(${value}) FILTER (WHERE NOT ${odd[j]})`,
      `count(*) FILTER (WHERE ${odd[j]})`,
      `count(*) FILTER (WHERE ${value} IN (${INFINITIES}))`,
      cast ? `count(*) FILTER (WHERE ${cast.fails})` : '0',
    ]),
    ([least, most, count, infinite, uncastable], j) => {
      if (most > found[j].max) found[j].max = most;
      if (least < found[j].origin) found[j].origin = least;
      found[j].odd += count;
      found[j].infinite += infinite;
      found[j].uncastable += uncastable;
    },
  );
  const subjects = fields.map((field, j) => {
    const { value } = (found[j].uncastable === 0 && field.cast) || field;
    if (found[j].odd === 0) return value;
    return `CASE WHEN ${isOdd({ ...field, value }, field.na)} THEN NULL::float8 ELSE ${value} END`;
  });
  eachColumn(
    relation,
    subjects.map((subject, j) => {
      const { origin, max } = found[j];
      // The database would stop at an overflow. Only a private fit, which needs no moments, can use such a column.
      const offset = max - origin < 1e100 ? `${subject} - ${numberLiteral(origin)}` : 'NULL::float8';
      return [`count(${subject})`, `avg(${offset})`, `var_pop(${offset})`];
    }),
    ([count, shift, variance], j) => {
      const { origin, max, summary } = found[j];
      if (count > 0)
        found[j].summary = merge(summary, {
          count,
          origin,
          shift,
          squares: count * variance,
          min: origin,
          max,
        });
    },
  );
  return found.map(({ summary, infinite }, j) => {
    const slots = Object.assign(warehouse.series(fields[j].name, { subject: subjects[j] }), { summary });
    const nonFinite = infinite > 0 ? [{ code: 0, text: 'infinite', count: infinite, row: NO_ROW }] : [];
    return {
      slots,
      numbers: slots,
      words: [],
      wordCount: 0,
      present: summary.count,
      nonFinite,
      gapWords: [],
    };
  });
}

/** A column that no fit can use. Its `sample` shows what kind it is. */
function unusableColumn(
  relation: Relation,
  warehouse: SqlWarehouse,
  { name, value }: Field,
  sample: readonly string[],
): Column {
  const [count] = relation.totals([`count(${value})`]);
  const slots = warehouse.series(name, {
    subject: `CASE WHEN ${value} IS NOT NULL THEN 1 END`,
    cases: [{ literal: '1', value: slotOf(0), count }],
  });
  const words = sample.slice(0, count).map((text, code): Word => ({
    code,
    text,
    row: NO_ROW,
    count: code > 0 ? 1 : count - Math.min(count, sample.length) + 1,
    others: code === 0,
  }));
  return {
    slots,
    numbers: new RecodedSeries(slots, []),
    words,
    wordCount: count,
    present: count,
    nonFinite: [],
    gapWords: [],
  };
}

/** Each different text is read as a file's cell is. */
export function textColumn(
  relation: Relation,
  warehouse: SqlWarehouse,
  field: Field,
  around: Surroundings,
): Column {
  if (field.kind === 'date') return unusableColumn(relation, warehouse, field, ['2000-01-01']);
  const probe = `SELECT DISTINCT text FROM (${relation.where(`${field.value} IS NOT NULL`).select(`${field.text} AS text`, `LIMIT ${PROBED_ROWS}`)}) AS probe ORDER BY 1 LIMIT ${MAX_CASES + 1}`;
  const sample = relation.session.run(probe).rows.map(String);
  const counts = sample.length > MAX_CASES ? undefined : relation.tally(field.text, MAX_CASES);
  if (!counts) {
    const { present, wordCount } = parseColumn(sample, around);
    const column = unusableColumn(relation, warehouse, field, sample);
    if (2 * wordCount >= present) return column;
    return {
      ...column,
      fault: {
        place: around.locate(NO_ROW),
        cause: 'it holds numbers as text. Cast it to a number in a --query',
      },
    };
  }
  const read = parseColumn([...counts.keys()], around);
  const values = whole(read.slots);
  const cases = [...counts].map(([text, count], i): Case => ({
    literal: textLiteral(text),
    value: values[i],
    count,
  }));
  const counted = (words: readonly Word[]): Word[] =>
    words.map((word) => ({
      ...word,
      row: NO_ROW,
      count: totalCount(cases.filter(({ value }) => value === slotOf(word.code))),
    }));
  // Every sum repeats the subject, so it is the plain one where that gives the same.
  const subject = [...counts.keys()].some((text) => text.startsWith(STAND_IN)) ? field.text : field.value;
  const slots = warehouse.series(field.name, { subject, cases });
  const words = counted(read.words);
  const [wordCount, numbers] = [
    totalCount(words),
    totalCount(cases.filter(({ value }) => value >= MIN_NUMBER)),
  ];
  return {
    ...read,
    slots,
    numbers: new RecodedSeries(slots, []),
    words,
    wordCount,
    present: numbers + wordCount,
    nonFinite: counted(read.nonFinite),
  };
}
