import { describe, expect, it } from 'vitest';
import { createStudy, generateIdentity, Table } from '../../core/src/index.js';
import { signJob } from '../../core/src/network/job.js';
import { checkPolicy, enforce } from '../src/site/policy.js';

const analyst = generateIdentity();
const study = createStudy({
  sites: ['a', 'b', 'c', 'd'].map((name) => ({ name, key: generateIdentity().publicKey })),
  analysts: [{ name: 'analyst', key: analyst.publicKey }],
  columnsFrom: Table.fromRecords(
    Array.from({ length: 30 }, (_, i) => ({ u: i / 7, v: i / 9, z: i / 3, y: i / 11 })),
  ),
  response: 'y',
  bounds: { '*': [0, 10], y: [0, 10] },
});

const SIR = { method: 'sir' };
const PRIVATE = { epsilon: 1, delta: 1e-6 };
const AT_SITES = { ...PRIVATE, noise: 'sites' };
const INSTRUMENTED = { method: 'two-stage-lasso-sir', features: ['u', 'v'], instruments: ['z'] };

async function judge(policy, { sites, ...options }) {
  enforce(checkPolicy(policy, study), await signJob(study, analyst, options, { sites, timeoutMs: 1000 }));
  return 'allowed';
}

describe("a policy's rule", () => {
  // Each has a job just within it and one just beyond.
  it.each([
    ['methods', { methods: ['sir'] }, SIR, { method: 'save' }],
    ['columns', { columns: ['u', 'y'] }, { ...SIR, features: ['u'] }, { ...SIR, features: ['u', 'v'] }],
    ['columns', { columns: ['u', 'v', 'z'] }, { method: 'pca' }, SIR],
    ['columns', { columns: ['u', 'v', 'y'] }, { ...SIR, features: ['u', 'v'] }, INSTRUMENTED],
    ['minSites', {}, { sites: ['a', 'b', 'c'] }, { sites: ['a', 'b'] }],
    ['minSites', { minSites: 4 }, PRIVATE, { ...PRIVATE, sites: ['a', 'b', 'c'] }],
    ['minGroupRows', {}, { minGroupRows: 5 }, { minGroupRows: 4 }],
    ['minGroupRows', { minGroupRows: 8 }, { minGroupRows: 8 }, { minGroupRows: 7 }],
    ['fedsvd', {}, SIR, { ...SIR, aggregation: 'fedsvd' }],
    ['requirePrivacy', { requirePrivacy: true }, PRIVATE, SIR],
    ['requirePrivacy', { budget: { epsilon: 5 } }, PRIVATE, SIR],
    ['requirePrivacy', { jobBudget: { epsilon: 5 } }, PRIVATE, SIR],
    ['requirePrivacy', { siteNoise: true }, AT_SITES, SIR],
    ['requirePrivacy', { honestSites: 1, siteNoise: false }, PRIVATE, SIR],
    ['siteNoise', { siteNoise: true }, AT_SITES, PRIVATE],
    ['siteNoise', { honestSites: 2 }, AT_SITES, PRIVATE],
    ['jobBudget', { jobBudget: PRIVATE }, PRIVATE, { ...PRIVATE, epsilon: 1.001 }],
    ['jobBudget', { jobBudget: PRIVATE }, { ...PRIVATE, delta: 1e-7 }, { ...PRIVATE, delta: 1e-5 }],
  ])('%s holds under %j', async (rule, policy, within, beyond) => {
    expect(await judge(policy, within)).toBe('allowed');
    await expect(judge(policy, beyond)).rejects.toMatchObject({ code: 'refused', rule });
  });

  it.each(['methods', 'columns'])('%s allows nothing if its list is empty', (rule) =>
    expect(judge({ [rule]: [] }, SIR)).rejects.toMatchObject({ code: 'refused', rule }),
  );

  it('that others imply can be switched off by name', async () =>
    expect(await judge({ budget: { epsilon: 5 }, requirePrivacy: false }, SIR)).toBe('allowed'));
});
