import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { z } from 'zod';
import { Aggregator } from '../src/protocol/aggregator.js';
import { inProcessTransport } from '../src/site/in-process.js';
import { dense, identity } from '../src/math/linalg/dense.js';
import { rotateAtRandom, undoRandomRotation } from '../src/math/linalg/haar.js';
import { gram } from '../src/math/linalg/products.js';
import { Random } from '../src/base/random.js';
import { freshKeyPair, JobKeys } from '../src/protocol/job-keys.js';
import { memorySource } from '../src/data/rows/row-source.js';
import { SiteJob } from '../src/site/site-job.js';
import { COUNTS, MOMENTS, WIDE } from '../src/protocol/statistic.js';
import { fit } from '../src/index.js';
import { mapRows, pooled, sites } from '../../../test/support/data.js';
import { expectClose } from '../../../test/support/expect.js';

/** Sends the site's response as it is, so that a test chooses what is summed. */
const echo = (precision) => ({
  name: 'echo',
  reveals: '',
  params: z.object({ length: z.int(), tag: z.int().optional() }),
  length: ({ length }) => length,
  precision: () => precision,
  compute: (rows) => rows.response,
});
const source = (values) => memorySource(values.length, [], [Float64Array.from(values)]);
const rules = (statistic, masks = true) => ({
  statistics: [statistic],
  minGroupRows: 5,
  fedsvd: false,
  masks,
});

function federate(vectors, precision, masks = true) {
  const statistic = echo(precision);
  const transport = inProcessTransport(vectors.map(source), rules(statistic, masks));
  const uploads = [];
  const federation = new Aggregator({
    sites: transport.sites,
    exchange: (round, receive) =>
      transport.exchange(round, (upload) => receive(uploads[uploads.push(upload) - 1])),
  });
  return { federation, uploads, sum: (tag) => federation.sum(statistic, { length: vectors[0].length, tag }) };
}

/** χ² of the byte counts, on 255 degrees of freedom. Uniform bytes exceed 420 with chance under 1e-9. */
function byteChiSquare(bytes) {
  const counts = Array(256).fill(0);
  for (const byte of bytes) counts[byte]++;
  return counts.reduce((total, count) => total + (count - bytes.length / 256) ** 2 / (bytes.length / 256), 0);
}

const words = (upload) => new BigUint64Array(upload.slice().buffer);

describe('the secure sum', () => {
  const vectors = (value) =>
    fc.array(fc.array(value, { minLength: 4, maxLength: 4 }), { minLength: 1, maxLength: 5 });
  const plainSum = (parts) => parts[0].map((_, j) => parts.reduce((total, part) => total + part[j], 0));

  it('adds whole numbers exactly', async () => {
    await fc.assert(
      fc.asyncProperty(vectors(fc.integer({ min: -(2 ** 40), max: 2 ** 40 })), async (parts) =>
        expectClose(await federate(parts, COUNTS).sum(), plainSum(parts), 0),
      ),
    );
  });

  it('adds standardised values up to their bound, without wrapping', async () => {
    await fc.assert(
      fc.asyncProperty(vectors(fc.double({ min: -2, max: 2, noNaN: true })), async (parts) =>
        expectClose(await federate(parts, MOMENTS).sum(), plainSum(parts), 1e-14),
      ),
    );
    expectClose(await federate(Array(8).fill([2, -2]), MOMENTS).sum(), [16, -16], 0);
  });

  it.each([1e-40, 1e-18, 1, 1e24, 1e70])(
    'keeps every digit at a scale of %d in the wide ring',
    async (unit) => {
      const parts = [0, 1, 2].map((seed) =>
        [...Random.seeded(seed, 'wide').normals(20)].map((value) => value * unit),
      );
      expectClose(await federate(parts, WIDE).sum(), plainSum(parts), 1e-14 * unit);
    },
  );

  it.each([2.0000001, -77.7, NaN, Infinity])(
    'refuses %d rather than clip it, and does not repeat it',
    async (value) => {
      const error = await federate([[1], [value]], MOMENTS)
        .sum()
        .catch((thrown) => thrown);
      expect(error.code).toBe('out-of-range');
      expect(error.message).not.toContain(String(value));
    },
  );

  it('makes each upload, each partial sum and each difference between rounds uniform', async () => {
    const { uploads, sum } = federate(Array(3).fill(Array(4000).fill(0)), MOMENTS);
    await sum();
    await sum();
    const [a, b, c, ...later] = uploads.map(words);
    const combine = (x, y, sign) => x.map((word, i) => word + sign * y[i]);
    const views = [
      a,
      b,
      c,
      combine(a, b, 1n),
      combine(b, c, 1n),
      ...later.map((next) => combine(a, next, -1n)),
    ];
    for (const view of views) expect(byteChiSquare(new Uint8Array(view.buffer))).toBeLessThan(420);
    expect(combine(combine(a, b, 1n), c, 1n).every((word) => word === 0n)).toBe(true);
  });

  it('shows the values when masks are off, so the test above can fail', async () => {
    const { uploads, sum } = federate(Array(3).fill(Array(4000).fill(0)), MOMENTS, false);
    await sum();
    expect(byteChiSquare(uploads[0])).toBeGreaterThan(420);
  });

  it('puts the sums that are asked together in one round', async () => {
    const { federation, sum } = federate([[1], [2]], COUNTS);
    expect((await Promise.all([sum(1), sum(2), sum(3)])).map(([total]) => total)).toEqual([3, 3, 3]);
    expect([federation.rounds, federation.bytes]).toEqual([1, 2 * 3 * 8]);
  });

  it('gives means and variances to 1e-10 for columns from 1e-9 to 1e12 in scale', async () => {
    const units = [1e-9, 1e-4, 1, 1e4, 1e8, 1e12];
    const data = mapRows(sites(), (row) => row.map((value, j) => (value + 3) * units[j]));
    const model = await fit(data, { method: 'sir' });
    const { x } = pooled(data);
    const means = units.map((_, j) => x.reduce((total, row) => total + row[j], 0) / x.length);
    const scales = units.map((_, j) =>
      Math.sqrt(x.reduce((total, row) => total + (row[j] - means[j]) ** 2, 0) / x.length),
    );
    expectClose(
      model.center.map((value, j) => value / means[j]),
      Array(6).fill(1),
      1e-10,
    );
    expectClose(
      model.scale.map((value, j) => value / scales[j]),
      Array(6).fill(1),
      1e-10,
    );
  });
});

describe('a site', () => {
  const [own, peer] = [freshKeyPair(), freshKeyPair()];
  const cohort = [own.publicKey, peer.publicKey];
  const site = (job = 'job') =>
    new SiteJob(source([0, 0]), new JobKeys(job, own, cohort), rules(echo(COUNTS)));
  const request = (tag, statistic = 'echo') => JSON.stringify([{ statistic, params: { length: 2, tag } }]);

  it('binds its mask to the job and the request, and repeats it for nothing else', async () => {
    const first = await site().answer(1, request(1));
    expect(await site().answer(1, request(1))).toEqual(first);
    expect(await site().answer(1, request(2))).not.toEqual(first);
    expect(await site('other').answer(1, request(1))).not.toEqual(first);
  });

  it('binds it to the earlier requests too', async () => {
    const second = async (tag) => {
      const job = site();
      job.replay(1, request(tag));
      return job.answer(2, request(0));
    };
    expect(await second(1)).toEqual(await second(1));
    expect(await second(2)).not.toEqual(await second(1));
  });

  it('answers each round once, in order', async () => {
    const job = site();
    await expect(job.answer(2, request(1))).rejects.toThrow('Expected round 1');
    await job.answer(1, request(1));
    await expect(job.answer(1, request(2))).rejects.toThrow('Expected round 2');
  });

  it("refuses a statistic that is not the job's, and parameters that fail its schema", async () => {
    await expect(site().answer(1, request(1, 'rows'))).rejects.toThrow('may not ask');
    await expect(site().answer(1, request('text'))).rejects.toThrow(/tag/);
  });

  it('refuses a cohort that lacks its key or repeats one', () => {
    expect(() => new JobKeys('job', own, [peer.publicKey])).toThrow('lacks');
    expect(() => new JobKeys('job', own, [...cohort, peer.publicKey])).toThrow('same job key');
  });

  it('seals a message that only its peer opens, unchanged', () => {
    const third = freshKeyPair();
    const [a, b, c] = [own, peer, third].map(
      (pair) => new JobKeys('job', pair, [...cohort, third.publicKey]),
    );
    const sealed = a.seal(1, Uint8Array.of(1, 2, 3));
    expect([...b.open(0, sealed)]).toEqual([1, 2, 3]);
    expect(() => c.open(0, sealed)).toThrow('did not open');
    expect(() =>
      b.open(
        0,
        sealed.map((byte, i) => (i === 30 ? byte ^ 1 : byte)),
      ),
    ).toThrow('did not open');
  });
});

describe("FedSVD's rotations", () => {
  const rotation = (seed) => rotateAtRandom(identity(4), Random.seeded(seed, 'haar'));

  it('are orthogonal, and undone from the same stream', () => {
    expectClose(gram(rotation(1)).data, identity(4).data, 1e-14);
    expectClose(undoRandomRotation(rotation(1), Random.seeded(1, 'haar')).data, identity(4).data, 1e-14);
  });

  it('have the moments of the uniform distribution', () => {
    // An entry has mean 0, variance 1/n and fourth moment 3/(n(n + 2)); each bound is five standard errors.
    const moments = [1, 2, 4].map(() => dense(4, 4).data);
    for (let seed = 0; seed < 4000; seed++) {
      rotation(seed).data.forEach((entry, k) =>
        [1, 2, 4].forEach((power, m) => (moments[m][k] += entry ** power / 4000)),
      );
    }
    expectClose(moments[0], Array(16).fill(0), 0.04);
    expectClose(moments[1], Array(16).fill(1 / 4), 0.02);
    expectClose(moments[2], Array(16).fill(1 / 8), 0.016);
  });
});
