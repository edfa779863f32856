import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { Releases } from '../src/site/releases.js';
import { cutsAreClose, sliceDiffersLittle } from '../src/site/thin-slices.js';

const POLICY = { sumsPerValue: 4, minGroupRows: 5 };
const SCOPE = { batch: '', sliced: 'y', chosenSlices: true, dropping: '', columns: ['u', 'v'] };

const sliceOf = ({ cuts, slices }, y) => slices[cuts.filter((cut) => cut < y).length];

function counted(values, { cuts, slices = [...cuts, 0].map((_, h) => h) }) {
  const intervals = { cuts, slices: slices.map((_, h) => h) };
  return {
    cuts,
    slices,
    counts: slices.map((_, h) => values.filter((y) => sliceOf(intervals, y) === h).length),
  };
}

describe('two slicings', () => {
  const value = fc.integer({ min: 0, max: 20 });
  const slicing = fc.uniqueArray(value, { maxLength: 4 }).chain((cuts) =>
    fc.record({
      cuts: fc.constant(cuts.toSorted((a, b) => a - b)),
      slices: fc.array(fc.nat(3), { minLength: cuts.length + 1, maxLength: cuts.length + 1 }),
    }),
  );

  it('are close just when, row by row, one parts a few rows from a slice of the other', () => {
    const seen = new Set();
    fc.assert(
      fc.property(fc.array(value, { minLength: 20, maxLength: 60 }), slicing, slicing, (values, a, b) => {
        const sharing = (y, ...by) =>
          values.filter((other) => by.every((s) => sliceOf(s, other) === sliceOf(s, y))).length;
        const close = values.some(
          (y) => sharing(y, a, b) < Math.min(5, Math.max(sharing(y, a), sharing(y, b))),
        );
        seen.add(close);
        expect(cutsAreClose(counted(values, a), counted(values, b), 5)).toBe(close);
      }),
      { seed: 1, numRuns: 500 },
    );
    expect(seen.size).toBe(2);
  });

  it.each([
    [[10, 30], false],
    [[10, 26], true],
    [[10, 25], false],
    [[9, 20], true],
  ])('with the same slices and %j rows for [10, 30] differ little: %s', (counts, little) => {
    const of = (rows) => ({ cuts: [0], slices: [0, 1], counts: rows });
    expect(sliceDiffersLittle(of([10, 30]), of(counts), 5)).toBe(little);
  });
});

describe('released sums', () => {
  const round = (...releases) => ({
    releases: releases.map(([kind, id, perValue]) => ({ kind, id, perValue })),
    slicings: [],
    silenced: [],
  });

  /** What the last round needs approval for, once the others have left. */
  function changesIn(rounds, scopes = []) {
    const releases = new Releases();
    const newsOf = (i) => releases.news(rounds[i], { ...SCOPE, ...scopes[i] });
    for (let i = 0; i < rounds.length - 1; i++) releases.add(JSON.parse(JSON.stringify(newsOf(i))));
    const news = newsOf(rounds.length - 1);
    return news && releases.changes(news, POLICY);
  }

  it.each([
    ['the limit itself', [round(['a', '1', 4])], []],
    ['more in one sum', [round(['a', '1', 4.01])], ['sumsPerValue']],
    ['more in one round', [round(['a', '1', 3], ['a', '2', 2])], ['sumsPerValue']],
    [
      'more over rounds',
      [round(['a', '1', 2]), round(['a', '2', 1.5]), round(['a', '3', 1])],
      ['sumsPerValue'],
    ],
    ['another kind', [round(['a', '1', 3]), round(['b', '1', 3])], []],
    ['a repeat, though past the limit', [round(['a', '1', 9]), round(['a', '1', 9])], undefined],
    ['a repeat within a round', [round(['a', '1', 3], ['a', '1', 3])], []],
    ['a larger part of the same', [round(['a', '1', 3]), round(['a', '1', 4])], []],
    [
      'a larger part, and then more',
      [round(['a', '1', 1]), round(['a', '1', 3]), round(['a', '2', 2])],
      ['sumsPerValue'],
    ],
  ])('on %s', (_, rounds, changes) => expect(changesIn(rounds)).toEqual(changes));

  it("count a resumed model's new rows apart", () =>
    expect(changesIn([round(['a', '1', 3]), round(['a', '2', 3])], [{}, { batch: 'new ' }])).toEqual([]));

  const values = Array.from({ length: 40 }, (_, i) => i);
  const cutAt = (cut, knots) => ({
    ...round(),
    slicings: [{ ...counted(values, { cuts: [cut] }), knots }],
  });
  const byMethod = { chosenSlices: false };

  it.each([
    ['both are chosen', [{}, {}], ['changedSlices']],
    ['the first is chosen', [{}, byMethod], ['changedSlices']],
    ['the second is chosen', [byMethod, {}], ['changedSlices']],
    ["both are the methods' own", [byMethod, byMethod], []],
    ['they cut other responses', [{}, { sliced: 'z' }], []],
  ])('with close cuts, where %s', (_, scopes, changes) =>
    expect(changesIn([cutAt(20), cutAt(22)], scopes)).toEqual(changes),
  );

  it('with close cuts, of which one only places knots', () => {
    expect(changesIn([cutAt(20, true), cutAt(22)])).toEqual([]);
    expect(changesIn([cutAt(20, true), cutAt(22, true)])).toEqual(['changedSlices']);
  });

  it('with a slice that has lost a row, to the job or to a change of the data', () => {
    const less = { ...round(), slicings: [counted(values.slice(1), { cuts: [20] })] };
    expect(changesIn([cutAt(20), less], [{}, { dropping: 'u' }])).toEqual(['changedSlices']);
    expect(changesIn([cutAt(20), less])).toEqual([]);
  });

  const many = Array.from({ length: 40 }, (_, j) => `x${j}`);

  it.each([
    ['other columns', ['u'], ['v', 'w'], []],
    ['a shared column', ['u', 'v'], ['v', 'w'], ['sumsPerValue']],
    ['many columns and then few', many, ['x1'], ['sumsPerValue']],
    ['few columns and then many', ['x1'], many, ['sumsPerValue']],
  ])('on %s', (_, first, second, changes) =>
    expect(
      changesIn([round(['a', '1', 3]), round(['a', '2', 3])], [{ columns: first }, { columns: second }]),
    ).toEqual(changes),
  );
});
