import { describe, expect, it } from 'vitest';
import { deferred } from '../../core/src/base/concurrency.js';
import { createStudy, generateIdentity, Table } from '../../core/src/index.js';
import { hashText } from '../../core/src/base/hex.js';
import { signJob } from '../../core/src/network/job.js';
import { Admission } from '../src/site/admission.js';
import { Approvals } from '../src/site/approvals.js';
import { History } from '../src/site/history.js';
import { Participation } from '../src/site/participation.js';
import { checkPolicy } from '../src/site/policy.js';

const [analyst, identity] = [generateIdentity(), generateIdentity()];
const study = createStudy({
  sites: [{ name: 'a', key: identity.publicKey }],
  analysts: [{ name: 'analyst', key: analyst.publicKey }],
  columnsFrom: Table.fromRecords(Array.from({ length: 30 }, (_, i) => ({ u: i / 7, v: i / 9, y: i / 11 }))),
  response: 'y',
});
const EXPOSURE = {
  format: 1,
  cohort: [identity.publicKey],
  data: { rows: 100, columns: [['y', hashText('y')]] },
  omitted: [],
};

const jobWith = (options) => signJob(study, analyst, { method: 'sir', ...options }, { timeoutMs: 1000 });
const round = (parts) => ({ releases: [], slicings: [], silenced: [], ...parts });
const sums = (id, perValue) => round({ releases: [{ kind: 'sums', id, perValue }] });
const cutAt = (rank) => round({ slicings: [{ cuts: [rank], slices: [0, 1], counts: [rank, 100 - rank] }] });
const nextTurn = () => new Promise((resolve) => setImmediate(resolve));

/** A site's guards over a store in memory, with an operator at hand. */
async function site({ rules, engine, append = async () => {} } = {}) {
  const files = new Map();
  const store = {
    read: async (name) => files.get(name),
    write: async (name, text) => void files.set(name, new TextEncoder().encode(text)),
    list: async () => [...files.keys()],
    append,
  };
  const [history, approvals] = [await History.open(store), new Approvals(store)];
  const policy = checkPolicy({ minSites: 1, ...rules }, study);
  const used = { find: async () => ({}), check: async () => {}, record: async () => {} };
  const admission = new Admission({ policy, engine, history, used, approvals, attended: true });
  return {
    store,
    history,
    admission,
    approve: (pending) => approvals.put({ ...pending, approved: true }),
    /** The request that a new job's round leaves, if it is held. */
    held: async (disclosure, options, exposure = EXPOSURE) =>
      (await admission.judgeRound(await jobWith(options), exposure, disclosure, new Set())).pending,
  };
}

describe('an approval', () => {
  it.each([
    ['columns', { features: ['u'] }, EXPOSURE],
    ['rows', {}, { ...EXPOSURE, omitted: [1, 2, 3, 4, 5] }],
  ])('of many sums holds for the same job, and not for one on other %s', async (_, options, exposure) => {
    const { held, approve } = await site();
    await approve(await held(sums('first', 5)));
    expect(await held(sums('first', 5))).toBeUndefined();
    expect((await held(sums('second', 5), options, exposure))?.request.rule).toBe('sumsPerValue');
  });

  it('of many sums does not let the same job silence the site', async () => {
    const { held, approve } = await site();
    await approve(await held(sums('first', 5)));
    expect((await held(round({ silenced: ['first'] })))?.request.rule).toBe('silenced');
  });

  it('holds for one job alone where the policy asks about each', async () => {
    const { admission, approve } = await site({ rules: { approval: true } });
    const first = await jobWith();
    await approve((await admission.judge(first, EXPOSURE)).pending);
    expect(await admission.judge(first, EXPOSURE)).toEqual({ allowed: [] });
    expect((await admission.judge(await jobWith(), EXPOSURE)).pending?.request.rule).toBe('approval');
  });
});

describe('the guard', () => {
  it("takes slices under a raised smallest group for the analyst's choice", async () => {
    const { held } = await site();
    expect([await held(cutAt(50)), await held(cutAt(52))]).toEqual([undefined, undefined]);
    expect((await held(cutAt(53), { minGroupRows: 6 }))?.request.rule).toBe('changedSlices');
  });

  it.each([
    [4, ['changedRows']],
    [5, []],
  ])('on a job that skips %i rows which an earlier one used', async (skipped, changes) => {
    const { history } = await site();
    await history.record(EXPOSURE);
    expect(await history.changes({ ...EXPOSURE, skipped }, { minGroupRows: 5 })).toEqual(changes);
  });

  it('counts sums once when a later round gives a larger part of them', async () => {
    const { held } = await site();
    for (const disclosure of [sums('first', 2), sums('first', 3), sums('second', 1)])
      expect(await held(disclosure)).toBeUndefined();
    expect((await held(sums('third', 0.1)))?.request.rule).toBe('sumsPerValue');
  });
});

describe('an upload', () => {
  it('waits until its sums are in the stored history, as does one that repeats them', async () => {
    const [disk, sent] = [deferred(), []];
    const engine = {
      fingerprint: async () => EXPOSURE.data,
      omittedRows: async () => ({ all: [], forGaps: 0, heldOut: 0 }),
      drawKeys: async () => ({ publicKey: hashText('public'), secretKey: hashText('secret') }),
      start: async () => [],
      answer: async () => ({ upload: Uint8Array.of(1), statistics: [], disclosure: sums('first', 1) }),
    };
    const append = async (_, line) => (line.includes('"releases"') ? disk.promise : undefined);
    const { store, admission } = await site({ engine, append });

    const answering = [];
    for (const { id, signed } of [await jobWith(), await jobWith()]) {
      const audited = deferred();
      const part = new Participation(id, {
        ...{ study, identity, store, engine, admission },
        ledger: { reserve: () => {}, charge: async () => {} },
        audit: { add: async ({ event }) => event === 'answered' && audited.resolve() },
        log: () => {},
        send: (message) => sent.push(message),
      });
      await part.handle({ type: 'offer', job: id, signed });
      const { key, signature } = sent.at(-1);
      const setup = { keys: [{ key, signature }] };
      answering.push(
        part.handle({ type: 'round', job: id, round: 1, request: '[]', setup }).then(() => part.stop()),
      );
      await audited.promise;
    }
    await nextTurn();
    expect(sent.map(({ type }) => type)).toEqual(['accept', 'accept']);
    disk.resolve();
    await Promise.all(answering);
    expect(sent.map(({ type }) => type)).toEqual(['accept', 'accept', 'upload', 'upload']);
  });
});
