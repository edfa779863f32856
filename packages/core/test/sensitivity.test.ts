import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { METHODS } from '../src/methods/registry.js';
import { BoundedRows, domainOf } from '../src/privacy/bounded-rows.js';
import { toRange } from '../src/data/bounds.js';
import { siteScores } from '../src/privacy/mechanisms.js';
import { memorySource } from '../src/data/rows/row-source.js';

const STATISTICS = [...new Set(METHODS.flatMap((method) => (method.private ? method.statistics : [])))];
const COLUMNS = [0, 1, 2];

const list = (item, length) => fc.array(item, { minLength: length, maxLength: length });
const plain = fc.double({ min: -2, max: 2, noNaN: true });
/** Whatever a coordinator that breaks the protocol could put in a request. */
const parameter = fc.oneof(
  { arbitrary: plain, weight: 4 },
  fc.constantFrom(0, 1, -1, 1e300, -1e300, 1e-300, 5e-324),
);
const cell = fc.oneof(plain, fc.constantFrom(-100, 1, -1, 0, 1e300, -1e300, NaN, Infinity, -Infinity));
const record = list(cell, 4);
const bounds = fc.constantFrom([-1, 1], [-100, 1], [0, 1e-9], [-1e30, 1e30], [1, 1.0000001], {
  min: -100,
  max: 1,
  fill: -100,
});

const columns = fc.constantFrom(COLUMNS, [2], [1, 1, 0]);
const view = (size) =>
  columns.chain((chosen) =>
    fc.record({
      columns: fc.constant(chosen),
      center: list(parameter, chosen.length),
      transform: size
        ? list(list(parameter, chosen.length), size)
        : fc.option(list(list(parameter, chosen.length), 2), { nil: undefined }),
    }),
  );
const ball = fc.record({ view: view(), radius: fc.constantFrom(1e-300, 1e-3, 0.5, 1, 3, 1e300) });
const edges = list(parameter, 2);
const slicing = fc.record({ cuts: edges, slices: fc.constantFrom([0, 1, 2], [2, 0, 2]) });
const weights = fc.integer({ min: 1, max: 3 }).chain((count) =>
  fc.record({
    slicing,
    values: list(list(parameter, 3), count),
    scores: view(count),
    offsets: fc.option(list(fc.double({ min: -1, max: 1, noNaN: true }), count), { nil: undefined }),
  }),
);

const PARAMS = {
  'private-response-counts': fc.record({ edges }),
  'private-length-counts': fc.record({ view: view(), edges }),
  'private-column-sums': fc.record({ columns }),
  'private-slice-sums': fc.record({ ball, slicing }),
  'private-gram': ball,
  'private-weight-sums': weights,
  'private-gradient': fc.record({ ball, weights }),
  'private-association': fc.record({ columns, weights }),
  'private-spread': fc.record({ columns }),
  'private-peeling': fc.record({
    columns,
    weights,
    loadings: list(fc.tuple(fc.constantFrom(...COLUMNS), list(parameter, 3)), 2),
  }),
};

function rowsOf(records, declared) {
  const features = COLUMNS.map((j) => ({ name: `x${j}`, bounds: toRange(declared[j]) }));
  const column = (j) => Float64Array.from(records, (values) => values[j]);
  return new BoundedRows(
    memorySource(records.length, COLUMNS.map(column), [column(3)]),
    domainOf({ features, response: { name: 'y' } }),
  );
}

describe.each(STATISTICS.map((statistic) => [statistic.name, statistic]))('%s', (name, statistic) => {
  it('moves by no more than its sensitivity when a row is replaced, and by nearly that at worst', () => {
    let worst = 0;
    const cases = [
      PARAMS[name],
      list(bounds, 3),
      fc.array(record, { maxLength: 9 }),
      record,
      record,
      fc.constantFrom(1, 64, 65536),
    ];
    fc.assert(
      fc.property(...cases, (given, declared, others, before, after, grain) => {
        const params = statistic.params.parse(given);
        const [a, b] = [
          [before, ...others],
          [...others, after],
        ].map((records) => rowsOf(records, declared));
        const moves = (measured) => {
          const [x, y] = [a, b].map((rows) => measured.compute(rows, params, grain));
          expect(x.length).toBe(measured.length(params));
          expect([...x, ...y].every(Number.isSafeInteger)).toBe(true);
          return [x, y];
        };
        const gaps = ([x, y]) => Array.from(x, (value, i) => Math.abs(value - y[i]));
        const sums = moves(statistic);
        const sensitivity = statistic.sensitivity(params, grain);
        // The ring is sized on this.
        expect(Math.max(...sums[0].map(Math.abs))).toBeLessThanOrEqual(a.count * sensitivity);
        const move = statistic.scores
          ? Math.max(...gaps(sums.map((total) => statistic.scores(total, params))))
          : Math.hypot(...gaps(sums));
        // The accountant's margin covers the last digit of a square root.
        expect(move).toBeLessThanOrEqual(sensitivity * (1 + 1e-15));
        worst = Math.max(worst, move / sensitivity);
        if (!statistic.scores) return;
        const atSites = siteScores(statistic);
        expect(Math.hypot(...gaps(moves(atSites)))).toBeLessThanOrEqual(
          atSites.sensitivity(params, grain) * (1 + 1e-15),
        );
      }),
      { numRuns: 600 },
    );
    expect(worst).toBeGreaterThan(0.9);
  });
});

it('a sum is the same for any order and blocking of the rows', () =>
  fc.assert(
    fc.property(
      fc.array(record, { minLength: 300, maxLength: 303 }),
      list(bounds, 3),
      ...Object.values(PARAMS),
      (records, declared, ...params) => {
        Object.keys(PARAMS).forEach((name, i) => {
          const statistic = STATISTICS.find((candidate) => candidate.name === name);
          const sum = (some) => statistic.compute(rowsOf(some, declared), params[i], 65536);
          const [first, second] = [records.slice(0, 7), records.slice(7)].map(sum);
          expect(sum(records.toReversed()).map((value, k) => Math.abs(value - first[k] - second[k]))).toEqual(
            first.map(() => 0),
          );
        });
      },
    ),
    { numRuns: 8 },
  ));
