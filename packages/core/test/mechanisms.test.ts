import { describe, expect, it } from 'vitest';
import { layOut } from '../src/protocol/request.js';
import { Random } from '../src/base/random.js';
import { BoundedRows, domainOf } from '../src/privacy/bounded-rows.js';
import { noiseAtCoordinator, noiseAtSites } from '../src/privacy/mechanisms.js';
import { JobKeys, keyPairFrom } from '../src/protocol/job-keys.js';
import { memorySource } from '../src/data/rows/row-source.js';
import { SiteJob } from '../src/site/site-job.js';
import { boundedSums } from '../src/methods/private/shared/statistics/moments.js';

const BOUNDS = { min: -1, max: 1, fill: 0 };
const domain = domainOf({ features: [{ name: 'a', bounds: BOUNDS }] });
const terms = { domain, noise: 'sites', honestSites: 2 };
const AT_SITES = noiseAtSites(boundedSums, terms);
const PAIR = keyPairFrom(new Uint8Array(32).fill(7));

/** Its two rows are zero and it has no peer, so that an upload is its noise alone. */
function site({ budget = 1e9, statistic = AT_SITES } = {}) {
  const rules = { statistics: [statistic], budget, minGroupRows: 1, fedsvd: false, masks: true };
  return new SiteJob(
    memorySource(2, [new Float64Array(2)], []),
    new JobKeys('job', PAIR, [PAIR.publicKey]),
    rules,
  );
}

// A sensitivity of 2 x 100, against a deviation of 200 from each of two sites, costs 200² / (2 x 2 x 200²) = 0.25.
const ASKED = { of: { columns: [0] }, rows: 2, grain: 100, scale: 200, honestSites: 2 };
const request = (...changes) =>
  JSON.stringify(changes.map((change) => ({ statistic: boundedSums.name, params: { ...ASKED, ...change } })));

// The keys are fixed, so these never flicker. With others, each bound of six standard errors would fail with a chance of 1e-8.
describe('noise', () => {
  const LENGTH = 2000;
  const many = { of: { columns: Array(LENGTH).fill(0) } };
  const [{ ring }] = layOut([{ statistic: AT_SITES, params: ASKED }], 1).parts;
  const noiseIn = (upload) =>
    Array.from(new BigInt64Array(upload.slice().buffer), (value) => Number(value) / ring.unit / 200);
  const meanProduct = (a, b) => a.reduce((total, value, i) => total + value * b[i], 0) / a.length;
  const expectUnrelated = (a, b) => {
    expect([a.length, b.length]).toEqual([LENGTH, LENGTH]);
    expect(Math.abs(meanProduct(a, b))).toBeLessThan(6 / Math.sqrt(LENGTH));
  };
  const expectStandard = (draws) => {
    expect(Math.abs(meanProduct(draws, draws) - 1)).toBeLessThan(6 * Math.sqrt(2 / LENGTH));
    expectUnrelated(draws, Array(LENGTH).fill(1));
    expectUnrelated(draws, [...draws.slice(1), draws[0]]);
  };

  it('at a site has the scale asked for, and is drawn anew for each number', async () =>
    expectStandard(noiseIn(await site().answer(1, request(many)))));

  it('at the coordinator does too', () => {
    const { release } = noiseAtCoordinator(boundedSums, terms);
    const released = release(new Float64Array(LENGTH).fill(5000), ASKED, Random.seeded(1, 'noise'));
    expectStandard([...released].map((value) => (value - 5000) / 200));
  });

  it('is not shared by two sums of one round, whose difference would be exact', async () => {
    const both = noiseIn(await site().answer(1, request(many, many)));
    expectUnrelated(both.slice(0, LENGTH), both.slice(LENGTH));
  });

  it('is repeated for the same request in the same round, and for nothing else', async () => {
    const job = site();
    const first = noiseIn(await job.answer(1, request(many)));
    expect(noiseIn(await site().answer(1, request(many)))).toEqual(first);
    expectUnrelated(noiseIn(await job.answer(2, request(many))), first);
    expectUnrelated(noiseIn(await site().answer(1, request({ ...many, grain: 101 }))), first);
  });
});

describe("a job's budget", () => {
  const OVERSPENT = { code: 'refused', rule: 'overspent' };

  it('pays for every sum of a round', async () => {
    expect(await site({ budget: 0.751 }).answer(1, request({}, {}, {}))).toHaveLength(3 * 8);
    await expect(site({ budget: 0.749 }).answer(1, request({}, {}, {}))).rejects.toMatchObject(OVERSPENT);
  });

  it('pays for the rounds that are replayed after a restart', async () => {
    const job = site({ budget: 0.6 });
    job.replay(1, request({}));
    await job.answer(2, request({}));
    await expect(job.answer(3, request({}))).rejects.toMatchObject(OVERSPENT);
  });

  it('counts on only as many honest sites as the request names', () =>
    expect(site({ budget: 0.49 }).answer(1, request({ honestSites: 1 }))).rejects.toMatchObject(OVERSPENT));

  it.each([
    ['no cost', undefined],
    ['a cost that is not a number', () => NaN],
  ])('buys no statistic with %s', (_, cost) =>
    expect(site({ statistic: { ...AT_SITES, cost } }).answer(1, request({}))).rejects.toMatchObject(
      OVERSPENT,
    ),
  );
});

it.each([
  [{ honestSites: 3 }, /honestSites/],
  [{ scale: 0 }, /scale/],
  [{ scale: 1.5 }, /scale/],
  [{ rows: 1 }, /understates the number of rows/],
])('a site refuses a private sum with %j', (change, cause) =>
  expect(site().answer(1, request(change))).rejects.toThrow(cause),
);

it('features and the response are clipped to their bounds, and a cell that is not finite takes the declared value', () => {
  const bounds = { min: 10, max: 30, fill: 15 };
  const cells = () => Float64Array.of(-1e300, 10, 25, 31, NaN, Infinity);
  const rows = new BoundedRows(
    memorySource(6, [cells()], [cells()]),
    domainOf({ features: [{ name: 'a', bounds }], response: { name: 'y', bounds } }),
  );
  expect([...rows.response]).toEqual([10, 10, 25, 30, 15, 15]);
  expect([...rows.blocks([0])].flatMap(({ values }) => [...values.data])).toEqual([
    -1, -1, 0.5, 1, -0.5, -0.5,
  ]);
});
