import { describe, expect, it } from 'vitest';
import { Ledger, statementOf } from '../src/site/ledger.js';
import { readRecords } from '../src/site/records.js';
import { folderStore } from '../../node/src/folder-store.js';
import { scratch } from '../../../test/support/cli.js';

const job = (id, epsilon) => ({
  id,
  analyst: { name: 'ann' },
  plan: { method: { name: 'dp-sir' }, privacy: { epsilon, delta: 1e-6, noise: 'sites' } },
});
const key = (digit) => String(digit).repeat(64);
const terms = { budget: { epsilon: 1, delta: 1e-6 }, requirePrivacy: true };

describe('a ledger', () => {
  const stores = [0, 1, 2, 3].map(() => folderStore(scratch().folder));

  it('does not let a small reservation cover a dearer job of the same id', async () => {
    const ledger = await Ledger.open(stores[0], terms);
    ledger.reserve(job('a', 0.1));
    await expect(ledger.charge(job('a', 1000), key(1))).rejects.toMatchObject({ rule: 'budget' });
    expect((await readRecords(stores[0])).statement.charges).toEqual([]);
  });

  it('charges a key once, a job with a new key again, and nothing whose write failed is answered', async () => {
    const ledger = await Ledger.open(stores[1], terms);
    await Promise.all([1, 1, 2].map((digit) => ledger.charge(job('a', 0.3), key(digit))));
    expect((await readRecords(stores[1])).statement.charges).toHaveLength(2);
    const full = await Ledger.open({ ...stores[1], append: () => Promise.reject(new Error('full')) }, terms);
    for (let attempt = 0; attempt < 2; attempt++)
      await expect(full.charge(job('b', 0.3), key(3))).rejects.toThrow('full');
  });

  // Epsilon 0.8 costs about two thirds of what epsilon 1 does.
  it('holds what an open job may cost, and then all that it has cost', async () => {
    const ledger = await Ledger.open(stores[3], terms);
    ledger.reserve(job('a', 0.8));
    expect(() => ledger.reserve(job('b', 0.8))).toThrow(/beside the jobs that are under way/);
    await ledger.charge(job('a', 0.8), key(1));
    expect(() => ledger.reserve(job('b', 0.8))).toThrow(/does not cover the job\./);
    ledger.reserve(job('b', 0.5));
  });

  it.each([
    [0.1, 0.2],
    [0.2, 0.1],
  ])('counts the dearer of two charges of one key, %s and %s', (...costs) => {
    const { charges } = statementOf(costs.map((rho) => ({ key: key(1), rho })));
    expect(charges.map(({ rho }) => rho)).toEqual([0.2]);
  });

  it('without a budget only records, however much is spent', async () => {
    const ledger = await Ledger.open(stores[2], { requirePrivacy: false });
    for (const digit of [1, 2, 3]) await ledger.charge(job(String(digit), 1e308), key(digit));
    expect((await readRecords(stores[2])).statement.charges).toHaveLength(3);
  });
});
