import { describe, expect, it, onTestFinished } from 'vitest';
import { fit, transform } from '../../packages/core/src/index.js';
import { BLOCK } from '../../packages/core/src/data/rows/row-source.js';
import { expectClose } from '../support/expect.js';
import { CASES } from './cases.js';

const USUAL = { ...BLOCK };

describe.each(CASES)('%s', (_, { method, data, options }) => {
  it('gives the same model when a site reads its rows in several blocks', async () => {
    const scores = async () => transform(await fit(data, { ...options, masks: false }), data[0]).to1DArray();
    const whole = await scores();
    expect(whole).not.toEqual([]);
    onTestFinished(() => void Object.assign(BLOCK, USUAL));
    Object.assign(BLOCK, { leastRows: 48, mostRows: 48 });
    expectClose(await scores(), whole, method.private ? 1e-2 : 1e-7);
  });
});
