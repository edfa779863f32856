import { describe, expect, it } from 'vitest';
import { hashText } from '../../core/src/base/hex.js';
import { History } from '../src/site/history.js';

const span = (from, to) => Array.from({ length: to - from }, (_, i) => from + i);

/** A table whose columns are told apart by a version. Its first rows are the same however many follow. */
const fingerprint = (rows, versions) => ({
  rows,
  columns: Object.entries(versions).map(([name, version]) => [name, hashText(`${version}:${rows}`)]),
});

/** The changes that the guard finds in the last job, once the others have been answered. */
async function changesIn(jobs, policy = {}) {
  const history = await History.open({ read: async () => undefined, append: async () => {} });
  const full = jobs.map((job) => ({
    cohort: ['a'],
    rows: 100,
    versions: { x: 1, y: 1 },
    omitted: [],
    ...job,
  }));
  const exposures = full.map(({ cohort, rows, versions, omitted }) => ({
    format: 1,
    cohort,
    data: fingerprint(rows, versions),
    omitted,
  }));
  for (const exposure of exposures.slice(0, -1)) await history.record(exposure);
  const engine = { prefix: async (rows) => fingerprint(rows, full.at(-1).versions) };
  return history.changes(exposures.at(-1), { minGroupRows: 5, ...policy }, engine);
}

describe('the guard', () => {
  const batches = { growthRows: 20 };
  const narrow = { versions: { y: 1 } };

  it.each([
    ['a first job', [{}], {}, []],
    ['a column that is newly allowed', [narrow, {}], {}, []],
    [
      'a change in a column that only a later job used',
      [narrow, {}, { versions: { x: 2, y: 1 } }],
      {},
      ['changedData'],
    ],
    [
      'a new cohort on changed data',
      [{}, { cohort: ['b'], versions: { x: 2, y: 1 } }],
      {},
      ['changedCohort', 'changedData'],
    ],
    ['growth without leave', [{}, { rows: 200 }], {}, ['changedData']],
    ['a whole batch', [{}, { rows: 120 }], batches, []],
    ['a batch counted from an older table', [{}, { rows: 120 }, { rows: 121 }], batches, ['changedData']],
    [
      'a batch of which one row is used',
      [{}, { rows: 120 }, { rows: 120, omitted: span(101, 120) }],
      batches,
      ['changedRows'],
    ],
    ['two sets of gaps that are far apart', [{}, { omitted: span(0, 7) }, { omitted: span(7, 14) }], {}, []],
    [
      'two sets of gaps that share one row',
      [{}, { omitted: span(0, 7) }, { omitted: span(6, 13) }],
      {},
      ['changedRows'],
    ],
    ['a few rows that no job has used yet', [{ omitted: [3, 4] }, {}], {}, ['changedRows']],
  ])('on %s', async (_, jobs, policy, changes) => expect(await changesIn(jobs, policy)).toEqual(changes));
});
