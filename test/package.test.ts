import { describe, expect, it } from 'vitest';

describe('the public names', () => {
  it('are these, and a release may only add to them', async () => {
    const names = async (entry) =>
      Object.keys(await import(entry))
        .sort()
        .join(' ');
    expect(await names('fedslice')).toBe(
      'FederationError InputError Table compare createStudy fit forecast generateIdentity parseIdentity parseModel parseStudy predict scoreTrial simulate transform',
    );
    expect(await names('fedslice/client')).toBe('Analyst Site parseCsv readTable');
    expect(await names('fedslice/server')).toBe('Coordinator');
  });
});
