import { counted, InputError, listNames, messageOf } from '../../../core/src/entries/base.js';
import {
  checkLayout,
  checkRows,
  encodeColumn,
  intervalCounts,
  nameFinder,
  summaryOf,
  toPortable,
  type ColumnSpec,
  type Portable,
  type Range,
  type Series,
  type Style,
  type Table,
} from '../../../core/src/entries/data.js';
import { columnSpecs, type Study } from '../../../core/src/entries/network.js';
import type { FullPolicy } from './policy.js';
import { allowsPrivateJobs, secondReading, type Rows } from './private-reading.js';

/** The columns that the policy allows, as numbers or the study's level codes, with NaN at gaps. */
export interface SiteData<Values = Series> extends Rows<Values> {
  /** The rows of private jobs, and those of their columns that differ, where exact jobs have read the file otherwise. */
  alone?: Rows<Values>;
}

export function mapColumns<From, To>(data: SiteData<From>, change: (values: From) => To): SiteData<To> {
  const { rows, columns, alone } = data;
  return {
    rows,
    columns: new Map([...columns].map(([name, values]) => [name, change(values)])),
    alone: alone && mapColumns(alone, change),
  };
}

export interface DatabaseAddress {
  /** With the password. It goes to the database and nowhere else. */
  url: string;
  /** For messages. */
  name: string;
  table?: string;
  query?: string;
  style: Style;
  /** Whether a sum must come out the same to the last bit each time, which a parallel plan does not promise. */
  repeatable?: boolean;
}

/** The rows as they cross to the engine's thread, or the database in which each job finds them. */
export type EngineData = SiteData<Portable> | { database: DatabaseAddress };

export interface Loaded {
  data: EngineData;
  rows: number;
  notices: string[];
}

export function loadTable(table: Table, study: Study, policy: FullPolicy): Loaded {
  const { data, notices } = readSiteData(table, study, policy);
  return { data: mapColumns(data, toPortable), rows: data.rows, notices };
}

const MAX_FAULTS = 10;

function countOutside(values: Series, { min, max }: Range): number {
  const summary = summaryOf(values);
  if (summary.min >= min && summary.max <= max) return 0;
  return (
    summary.count -
    intervalCounts(values, [min - (Math.abs(min) * Number.EPSILON || Number.MIN_VALUE), max])[1]
  );
}

/** A site cannot see the others' numbers, so it goes by what the study says of them. */
function checkUnit(table: Table, { name, levels, unit: agreed }: ColumnSpec): void {
  const { unit } = table.column(name);
  if (levels || !unit || unit === agreed) return;
  if (agreed)
    throw new InputError(
      'bad-data',
      `"${name}" is in ${unit} in ${table.name}, but in ${agreed} in the study.`,
    );
  if (unit !== '%' || table.style.percent) return;
  throw new InputError(
    'bad-data',
    `"${name}" has percent signs in ${table.name}, and the study has none. Give --percent points if the other sites write 12% as 12, or --percent fraction if as 0.12.`,
  );
}

/**
 * Reads a site's table as the study describes it. What it says is for the site's operator alone.
 *
 * @throws {@link InputError} that names every column which does not fit.
 */
export function readSiteData(
  table: Table,
  study: Study,
  policy: FullPolicy,
): { data: SiteData; notices: string[] } {
  const allowed = new Set(policy.columns ?? study.columns.map(({ name }) => name));
  const columns = new Map<string, Series>();
  const faults: InputError[] = [];
  const specs = columnSpecs(study).filter(({ name }) => allowed.has(name));
  for (const spec of specs) {
    try {
      checkUnit(table, spec);
      columns.set(spec.name, encodeColumn(table, spec, policy.requirePrivacy ? 'gap' : 'error'));
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      if (faults.push(error) === MAX_FAULTS) break;
    }
  }
  if (faults.length > 0)
    throw new InputError(faults[0].code, `The data do not fit the study. ${faults.map(messageOf).join(' ')}`);
  const answersPrivately = allowsPrivateJobs(policy);
  if (answersPrivately) checkLayout(table, [...columns.keys()]);
  if (policy.requirePrivacy) checkRows(table);
  const second =
    answersPrivately && !policy.requirePrivacy ? secondReading(table, specs, columns) : undefined;

  const gaps = (values: Series | undefined): number => (values ? values.length - summaryOf(values).count : 0);
  // A private job keeps every row.
  const unanswered = policy.requirePrivacy ? 0 : gaps(columns.get(study.response ?? ''));
  if (table.rowCount - unanswered < policy.minRows) {
    throw new InputError(
      'too-few-rows',
      `${table.name} has ${counted(table.rowCount - unanswered, 'usable row')}, and the policy's minRows is ${policy.minRows}.`,
    );
  }
  const find = nameFinder(columns.keys());
  const unread = table.columns.filter((name) => find(name) === undefined);
  const bare = columnSpecs(study).filter(
    ({ name, unit }) => unit === '%' && columns.has(name) && !table.column(name).unit,
  );
  const sparse = [...columns].filter(([, values]) => 2 * gaps(values) > table.rowCount).map(([name]) => name);
  const outside = columnSpecs(study).flatMap(({ name, bounds }) => {
    const values = columns.get(name);
    const count = bounds && values && countOutside(values, bounds);
    return count ? [`${name} (${count})`] : [];
  });
  const notices = [
    unread.length > 0 && `Not in the study or not allowed by the policy, so in no job: ${listNames(unread)}.`,
    unanswered > 0 && `${counted(unanswered, 'row')} without a value of ${study.response} will be left out.`,
    sparse.length > 0 && `More than half missing here: ${listNames(sparse)}.`,
    bare.length > 0 &&
      `The study has percentages as fractions, so 0.12 must mean 12% in: ${listNames(bare.map(({ name }) => name))}.`,
    outside.length > 0 && `Private jobs will clip values outside the study's bounds: ${listNames(outside)}.`,
    ...(second?.notices ?? []),
  ];
  return {
    data: { rows: table.rowCount, columns, alone: second?.alone },
    notices: notices.filter((notice) => notice !== false),
  };
}
