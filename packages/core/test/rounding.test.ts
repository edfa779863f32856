import { describe, expect, it, vi } from 'vitest';
import { range } from '../src/base/lists.js';
import { Random } from '../src/base/random.js';
import { blockRows, memorySource } from '../src/data/rows/row-source.js';
import { machineGradients } from '../src/methods/machines/shared/statistics.js';
import { viewBlocks } from '../src/methods/private/shared/statistics/view.js';
import { weightSums } from '../src/methods/private/shared/statistics/weights.js';
import { BoundedRows, domainOf } from '../src/privacy/bounded-rows.js';
import { powerOfTwoAbove, ringFor, rootPower } from '../src/protocol/ring.js';
import { scoreCovariance } from '../src/statistics/score-covariance.js';

function bounded(records) {
  const columns = range(records[0].length);
  const values = columns.map((j) => Float64Array.from(records, (record) => record[j]));
  const features = columns.map((j) => ({ name: `x${j}`, bounds: { min: -1, max: 1, fill: 0 } }));
  return new BoundedRows(memorySource(records.length, values, []), domainOf({ features }));
}

describe("a row's term in a private sum", () => {
  it.each([
    [1, 12],
    [3, 300],
    [5, 7],
    [9, 12],
    [10, 300],
  ])('has the same bits in a block of any size, under a %i by %i map', (size, width) => {
    const random = Random.seeded(size, 'rounding');
    const draw = (count) => range(count).map(() => range(width).map(() => 2 * random.uniform() - 1));
    const view = { columns: range(width), center: draw(1)[0], transform: draw(size) };
    const records = draw(130);
    const lastOf = (some) => {
      const [{ values }] = viewBlocks(bounded(some), view);
      return range(size).map((k) => values.data[(k + 1) * values.cols - 1]);
    };
    for (const count of [2, 3, 7, 130])
      expect(lastOf(records.slice(-count))).toEqual(lastOf(records.slice(-1)));
  });

  it('keeps a sum within its sensitivity when the replaced row moves the others to another block', () => {
    // The large loadings cancel. Whether the 1 between them survives depends on the order of summation.
    const loadings = [1e17, 1, -1e17, ...new Array(9).fill(0)];
    const params = weightSums.params.parse({
      slicing: { cuts: [], slices: [0] },
      values: range(9).map(() => [0]),
      scores: { columns: range(12), center: new Array(12).fill(0), transform: range(9).map(() => loadings) },
    });
    const [zeros, ones] = [0, 1].map((value) => new Array(12).fill(value));
    const others = [...range(4095).map(() => zeros), ...range(5).map(() => ones)];
    const [a, b] = [
      [ones.map((one) => -one), ...others],
      [...others, ones.map((one) => -one)],
    ].map((records) => weightSums.compute(bounded(records), params, 64));
    expect(a).toEqual(b);
  });
});

describe('what all parties must work out alike', () => {
  it('rounds up to a power of two as V8 does with its logarithm, and calls none', () => {
    const values = range(400).flatMap((k) =>
      [...range(200).map((step) => 1 + (step - 4) * Number.EPSILON), 1.3, 1.9].map((m) => m * 2 ** (k - 100)),
    );
    values.push(0, Infinity, NaN);
    const expected = values.map((value) => 2 ** Math.ceil(Math.log2(value)));
    const log2 = vi.spyOn(Math, 'log2');
    const found = values.map(powerOfTwoAbove);
    const rows = [0, 1, 128, 129, 256, 257, 2048, 50_000].map((length) =>
      blockRows({ features: { length } }),
    );
    const calls = log2.mock.calls.length;
    log2.mockRestore();
    expect(calls).toBe(0);
    expect(values.filter((_, i) => !Object.is(found[i], expected[i]))).toEqual([]);
    expect(rows).toEqual([4096, 4096, 4096, 2048, 2048, 1024, 256, 256]);
  });

  it('has the same rings in an engine whose logarithm is a last digit too large', () => {
    const asked = [
      [scoreCovariance, { map: [[4, 4]] }],
      [machineGradients, { tasks: [{ coefficients: [1], weights: [1.6] }] }],
    ];
    const { log2 } = Math;
    const spy = vi.spyOn(Math, 'log2').mockImplementation((value) => log2(value) * (1 + Number.EPSILON));
    const bounds = asked.map(([statistic, params]) => statistic.precision(params).bound);
    spy.mockRestore();
    expect(bounds).toEqual([2 * 8 ** 2, 32]);
  });

  it('sizes a ring by a half power as it would by the power operator', () => {
    const ringOf = (bound) => ({ ...ringFor({ bound, step: 1e-14 }, 4), bound: undefined });
    for (const total of [...range(300).map((i) => i + 1), ...range(18).map((k) => 2 ** (k + 9))])
      for (const exponent of range(9))
        expect(ringOf(rootPower(total, exponent))).toEqual(ringOf(total ** (exponent / 2)));
  });
});
