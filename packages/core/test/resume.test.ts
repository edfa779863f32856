import { describe, expect, it } from 'vitest';
import { expectRefusal, mapRows, notices, sites, tables } from '../../../test/support/data.js';
import { compare, fit } from '../src/index.js';

const method = 'online-sparse-sir';
const [OLD, NEW, NEWER] = [1, 2, 3].map((seed) => sites({ seed }));
const first = await fit(OLD, { method, slices: 4, seed: 9, masks: false });
const resume = (data, more, model = first) => fit(data, { resume: model, masks: false, ...more });

describe('a resumed fit', () => {
  it('keeps the frame and options, counts all rows, and leaves the earlier model alone', async () => {
    const before = structuredClone(first);
    const second = await resume(NEW);
    const third = await resume(NEWER, { threshold: 0.1, slices: 4 }, second);
    expect(first).toEqual(before);
    const { features, center, scale, options } = first;
    expect(second).toMatchObject({ method, features, center, scale, seed: 9, rows: 680 });
    expect(third.rows).toBe(1020);
    expect(third.options).toEqual({ ...options, threshold: 0.1 });
  });

  it('matches columns by name, and keeps levels that the new rows lack or add', async () => {
    const model = await fit(
      tables(OLD, (_, i) => ({ ward: 'abc'[i % 3] })),
      { method, response: 'y', solver: 'gram' },
    );
    const later = tables(NEW, (_, i) => ({ ward: ['c', 'a0'][i % 2], extra: i }));
    const next = await resume(later, {}, model);
    expect(next).toMatchObject({ features: model.features, categories: model.categories });
    expect(notices(next)).toMatch(/does not use: extra[^]*level of ward/);
    const total = (name) => {
      const j = next.state.features.findIndex((feature) => feature.name === name);
      const { mean, scale } = next.state.features[j];
      return next.state.sums.sums.reduce((sum, slice) => sum + slice[j], 0) * scale + next.rows * mean;
    };
    expect(total('ward=b')).toBeCloseTo(20 + 37 + 57);
    expect(total('ward=c')).toBeCloseTo(20 + 36 + 56 + 170);
    const rare = tables(NEW, (_, i, y, site) => ({ ward: site === 0 && i < 2 ? 'b' : 'ac'[i % 2] }));
    await expectRefusal(() => resume(rare, {}, model), 'too-few-rows', /ward/);
  });

  it('keeps the classes, of which the new rows may lack one but not add one', async () => {
    const classes = (data, low) =>
      data.map((site) => ({ ...site, y: site.y.map((y) => (y < -1 ? low : y < 1 ? 'mid' : 'top')) }));
    const model = await fit(classes(OLD, 'low'), { method });
    const next = await resume(classes(NEW, 'mid'), {}, model);
    expect(next.diagnostics.sliceCounts[0]).toBe(model.diagnostics.sliceCounts[0]);
    await expectRefusal(() => resume(classes(NEW, 'other'), {}, model), 'bad-data', /class/);
  });

  it('takes rows far from the first ones, and says so', async () => {
    const moved = mapRows(NEW, (row) => row.with(4, 1000 * row[4]));
    expect(notices(await resume(moved))).toMatch(/far from the earlier ones in x5/);
  });

  it('refuses rows that it has used', async () => {
    const second = await resume(NEW);
    for (const data of [OLD, NEW.toReversed(), [...OLD, ...NEW]])
      await expectRefusal(() => resume(data, {}, second), 'bad-data', /count twice/);
  });

  it('refuses other methods, columns and options', async () => {
    await expectRefusal(() => resume(NEW, { method: 'sir' }), 'bad-model', /not of sir/);
    const sir = await fit(OLD, { method: 'sir' });
    await expectRefusal(() => resume(NEW, {}, sir), 'bad-model', /sir cannot be resumed/);
    await expectRefusal(() => resume(mapRows(NEW, (row) => row.slice(0, 4))), 'bad-data', /uses x5/);
    const text = mapRows(NEW, (row, i) => row.with(0, 'ab'[i % 2]));
    await expectRefusal(() => resume(text), 'bad-data', /x1/);
    for (const change of [
      { slices: 5 },
      { cuts: [0] },
      { dimension: 2 },
      { exclude: ['x1'] },
      { response: 'z' },
    ])
      await expectRefusal(() => resume(NEW, change), 'bad-option', /cannot change/);
    await expectRefusal(() => resume(NEW, { holdOut: 1 }), 'bad-option', /trial/);
    await expectRefusal(() => compare(NEW, { resume: first }), 'bad-option', /resume/);
  });

  it('refuses a state that is missing, damaged or newer', async () => {
    const { state } = first;
    const cases = [
      [undefined, /no saved state/],
      [{ ...state, format: 2 }, /newer fedslice/],
      [{ ...state, version: 2 }, /newer fedslice/],
      [{ ...state, features: 3 }, /not a valid saved state/],
      [{ ...state, sums: { ...state.sums, counts: [1, 2, 3, 4] } }, /damaged/],
    ];
    for (const [changed, message] of cases)
      await expectRefusal(() => resume(NEW, {}, { ...first, state: changed }), 'bad-model', message);
    await expectRefusal(() => resume(NEW, {}, 'model.json'), 'bad-model', /not a valid/);
  });
});
