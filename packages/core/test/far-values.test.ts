import { describe, expect, it } from 'vitest';
import { records, sites, tables } from '../../../test/support/data.js';
import { fit, predict, Table } from '../src/index.js';

const SITES = sites({ sizes: [600] });
const extra = (_, i) => ({ rare: Number(i < 6), ward: i >= 6 && i < 12 ? 'burns' : 'general' });
const [TRAIN] = tables(SITES, extra);
const changed = (changes) =>
  Table.fromRecords(
    records(SITES[0], (row, i) => ({ ...extra(row, i), ...changes[i] })),
    'new',
  );

function told(model, data, train) {
  const notices = [];
  const prediction = predict(model, data, train, { onNotice: (notice) => notices.push(notice) });
  expect(prediction).toEqual(predict(model, data, train));
  return notices.filter((notice) => /standard deviations/.test(notice));
}

describe('a value far from those of the fit', () => {
  it.each([
    {},
    { method: 'conditional-penalized' },
    { method: 'plssvm', kernel: 'gaussian', components: 10, dimension: 1 },
  ])('is named with its column, its count and its first place, for %o', async (options) => {
    const model = await fit(TRAIN, { response: 'y', ...options });
    const data = changed({ 2: { x2: 12.5 }, 40: { x2: -12.5 } });
    for (const train of [undefined, TRAIN])
      expect(told(model, data, train)).toEqual([
        expect.stringMatching(/^In 2 rows, x2 .*first at new, row 3\)/),
      ]);
  });

  it('is no rare level, rare 1, unused column or training row', async () => {
    const dense = await fit(TRAIN, { response: 'y', method: 'sir', dimension: 1 });
    expect(dense.selected).toContain('rare');
    expect(told(dense, TRAIN)).toEqual([]);
    expect(told(dense, TRAIN, changed({ 2: { x2: 600 } }))).toEqual([]);
    expect(told(await fit(TRAIN, { response: 'y' }), changed({ 2: { x1: 600 } }))).toEqual([]);
  });
});
