import { afterAll, describe, expect, it } from 'vitest';
import { sign } from '../../dist/core/src/network/identity.js';
import { jobKeyClaim, readJob } from '../../dist/core/src/network/job.js';
import { federation, intercept } from '../support/federation.js';

const net = await federation({ policy: { fedsvd: true }, finish: afterAll });
const SIR = { method: 'sir' };
const [ALL_ZERO, UNSIGNED] = [/all-zero shared key/, /not those that its sites signed/].map((reason) =>
  expect.stringMatching(reason),
);

/**
 * What the first `asked` sites reply when the cohort's keys reach them through `change`: a refusal's reason, or else the
 * message's type. The replies are held until all are in, since the first refusal would end the job.
 */
async function repliesTo(change, options, asked = 3) {
  const held = [];
  let job;
  const spy = intercept(async (message, body, send) => {
    const { type, keys, setup } = message;
    if (type === 'offer') job = readJob(message.signed, net.study);
    if (['refuse', 'upload', 'dealt'].includes(type)) {
      if (held.push({ message, release: () => send(message, body) }) === asked)
        for (const { release } of held) release();
    } else if (type === 'deal') send({ ...message, keys: await change(keys, job) });
    else
      send(setup ? { ...message, setup: { ...setup, keys: await change(setup.keys, job) } } : message, body);
  });
  await expect(net.analyst.fit(options)).rejects.toMatchObject({ code: 'refused', rule: 'signature' });
  spy.mockRestore();
  return held.map(({ message }) => message.reason ?? message.type).sort();
}

describe('a site', () => {
  const key = `01${'00'.repeat(31)}`;
  const lowOrder = async (keys, job) =>
    keys.with(2, { key, signature: await sign(net.keys[2], jobKeyClaim(job, key)) });

  // The last site refuses because that key is not the one that it drew.
  it('uploads nothing under a signed key of low order', async () =>
    expect(await repliesTo(lowOrder, SIR)).toEqual([ALL_ZERO, ALL_ZERO, UNSIGNED]));

  it('seals no seed for one', async () =>
    expect(await repliesTo(lowOrder, { ...SIR, aggregation: 'fedsvd' }, 1)).toEqual([ALL_ZERO]));

  it('uploads nothing under a key that another signed for an earlier job', async () => {
    let earlier;
    const spy = intercept((message, body, send) => {
      earlier ??= message.setup?.keys[2];
      send(message, body);
    });
    await net.analyst.fit(SIR);
    spy.mockRestore();
    expect(await repliesTo((keys) => keys.with(2, earlier), SIR)).toEqual([UNSIGNED, UNSIGNED, UNSIGNED]);
  });
});
