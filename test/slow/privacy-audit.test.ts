// An attacker who knows both of two neighbouring data sets tries to tell their releases apart. The noise is fresh on
// every run, and each bound below is wrong with a chance of 1e-7.
import jStat from 'jstat';
import { describe, expect, it } from 'vitest';
import { Aggregator } from '../../packages/core/src/protocol/aggregator.js';
import { inProcessTransport } from '../../packages/core/src/site/in-process.js';
import { fit } from '../../packages/core/src/index.js';
import { domainOf } from '../../packages/core/src/privacy/bounded-rows.js';
import { Curator } from '../../packages/core/src/privacy/curator.js';
import {
  mechanismsFor,
  noiseAtCoordinator,
  noiseAtSites,
} from '../../packages/core/src/privacy/mechanisms.js';
import { memorySource } from '../../packages/core/src/data/rows/row-source.js';
import { ballGram, boundedSums } from '../../packages/core/src/methods/private/shared/statistics/moments.js';
import { association } from '../../packages/core/src/methods/private/shared/statistics/rankings.js';

const ALARM = 1e-7;
const BOUNDS = { min: -1, max: 1, fill: 0 };
const domain = domainOf({ features: ['a', 'b'].map((name) => ({ name, bounds: BOUNDS })) });

/** Clopper and Pearson's lower bound on the chance of a hit. */
function atLeast(hits) {
  const count = hits.filter(Boolean).length;
  return count === 0 ? 0 : jStat.beta.inv(ALARM, count, hits.length - count + 1);
}

/** Lower bounds on the loss, from the attacker's guesses on the first data set and on the second. */
function loss([first, second], delta = 0) {
  const [right, wrong] = [atLeast(first), 1 - atLeast(second.map((guess) => !guess))];
  const separation = Math.max(0, jStat.normal.inv(right, 0, 1) - jStat.normal.inv(wrong, 0, 1));
  return { epsilon: Math.log(Math.max(right - delta, 0) / wrong), rho: separation ** 2 / 2 };
}

/** Real sites, masks and aggregation. Only the first site's first row is not zero. */
function federationOf([a, b], statistic, terms, budget) {
  const site = (scale) =>
    memorySource(
      2,
      [a, b].map((value) => Float64Array.of(scale * value, 0)),
      [],
    );
  const rules = {
    statistics: mechanismsFor([statistic], terms),
    budget,
    minGroupRows: 1,
    fedsvd: false,
    masks: true,
  };
  return new Aggregator(inProcessTransport([site(1), site(0), site(0)], rules));
}

async function guesses(rows, statistic, noise, runs, rho, guess) {
  const terms = { domain, noise, honestSites: 3 };
  const budget = 1.01 * runs * rho;
  return Promise.all(
    rows.map(async (row) => {
      const curator = await Curator.open(federationOf(row, statistic, terms, budget), terms, budget);
      return Promise.all(Array.from({ length: runs }, () => guess(curator)));
    }),
  );
}

const weakened = (statistic, factor) => ({
  ...statistic,
  sensitivity: (...args) => statistic.sensitivity(...args) / factor,
});

describe.each(['coordinator', 'sites'])('with noise at the %s', (noise) => {
  const RHO = 0.5;
  const ball = { view: { columns: [0, 1], center: [0, 0] }, radius: 1 };
  const ATTACKS = [
    [
      'sums',
      boundedSums,
      { columns: [0, 1] },
      [
        [1e300, 1],
        [-1, -1e300],
      ],
      ([a, b]) => a + b > 0,
    ],
    [
      'a Gram matrix',
      ballGram,
      ball,
      [
        [1, 1],
        [1, -1],
      ],
      ([, cross]) => cross > 0,
    ],
  ];

  it.each(ATTACKS)(
    'the loss from %s is within the charge, and half the noise is caught',
    async (_, statistic, params, rows, test) => {
      const audit = async (audited) =>
        loss(
          await guesses(rows, audited, noise, 2500, RHO, async (curator) =>
            test((await curator.release('audit', audited, params, RHO)).values),
          ),
        );
      const { rho } = await audit(statistic);
      expect(rho).toBeLessThan(RHO);
      expect(rho).toBeGreaterThan(RHO / 10);
      expect((await audit(weakened(statistic, 2))).rho).toBeGreaterThan(RHO);
    },
  );

  it('a site adds up the costs itself, and refuses beyond the budget', async () => {
    const terms = { domain, noise, honestSites: 2 };
    const mechanism = (noise === 'sites' ? noiseAtSites : noiseAtCoordinator)(boundedSums, terms);
    // A sensitivity of 2 x 100 at a deviation of 200 costs 0.5, or half that where two sites add it.
    const params = {
      of: { columns: [0] },
      rows: 6,
      grain: 100,
      scale: 200,
      ...(noise === 'sites' && { honestSites: 2 }),
    };
    const federation = federationOf([1, 1], boundedSums, terms, noise === 'sites' ? 0.6 : 1.2);
    await federation.sum(mechanism, params);
    await federation.sum(mechanism, params);
    await expect(federation.sum(mechanism, params)).rejects.toMatchObject({ rule: 'overspent' });
    for (const [change, cause] of [
      [{ scale: 0 }, /scale/],
      [{ scale: 0.5 }, /scale/],
      [{ honestSites: 3 }, /honestSites/],
      [{ rows: 1 }, /understates the number of rows/],
    ])
      await expect(
        federationOf([1, 1], boundedSums, terms, 1e9).sum(mechanism, { ...params, ...change }),
      ).rejects.toThrow(cause);
  });
});

it('a pick loses no more than its ε₀, and one with an eighth of the noise is caught', async () => {
  const RHO = 1 / 8;
  const weights = {
    slicing: { cuts: [], slices: [0] },
    values: [[1]],
    scores: { columns: [], center: [], transform: [[]] },
  };
  const params = { columns: [0, 1], weights };
  // Scoring by the lowest bin alone lets one row raise a column by the whole sensitivity, and lower the other by as much.
  const split = (factor) => ({
    ...association,
    scores: (sums) => Float64Array.of(sums[0], sums[32]).map((sum) => 2 * factor * sum),
  });
  const audit = async (audited) =>
    loss(
      await guesses(
        [
          [-1, 1],
          [1, -1],
        ],
        audited,
        'coordinator',
        2500,
        RHO,
        async (curator) => (await curator.select('audit', audited, params, { picks: 1, rho: RHO }))[0] === 0,
      ),
    );
  const { epsilon } = await audit(split(1));
  expect(epsilon).toBeLessThan(Math.sqrt(8 * RHO));
  expect(epsilon).toBeGreaterThan(0.1);
  expect((await audit(split(8))).epsilon).toBeGreaterThan(Math.sqrt(8 * RHO));
});

it('a whole fit loses no more than its epsilon, and one that spends more is caught', async () => {
  const data = (sign) => ({
    x: Array.from({ length: 12 }, (_, i) => (i === 0 ? [sign * 1e300, 1] : [0, i / 100])),
    y: Array.from({ length: 12 }, (_, i) => Number(i < 4)),
  });
  const audit = async (epsilon) => {
    const guess = async (sign) =>
      (await fit(data(sign), { epsilon, delta: 1e-5, bounds: [-1, 1], cuts: [0.5] })).center[0] > 0;
    const repeated = async (sign) => {
      const all = [];
      while (all.length < 120) all.push(await guess(sign));
      return all;
    };
    return loss([await repeated(1), await repeated(-1)], 1e-5).epsilon;
  };
  expect(await audit(1)).toBeLessThan(1);
  expect(await audit(1e6)).toBeGreaterThan(1);
});
