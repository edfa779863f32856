import { join } from 'node:path';
import { ESLint } from 'eslint';
import { describe, expect, it } from 'vitest';
import { ROOT } from './support/cli.js';

describe('the public names', () => {
  it('are these, and a release may only add to them', async () => {
    expect(Object.keys(await import('../packages/core/src/index.js')).sort()).toEqual([
      'InputError',
      'Table',
      'fit',
      'parseModel',
      'predict',
      'simulate',
      'transform',
    ]);
    expect(Object.keys(await import('../packages/client/src/index.js'))).toEqual(['parseCsv']);
  });
});

describe('the linter', () => {
  it.each([
    ['core', 'node:fs'],
    ['core', 'crypto'],
    ['core', '../../client/src/csv.js'],
    ['client', '../../cli/src/files.js'],
  ])('stops %s from importing %s', async (layer, source) => {
    const filePath = join(ROOT, `packages/${layer}/src/index.ts`);
    const [{ messages }] = await new ESLint({ cwd: ROOT }).lintText(`import '${source}';\n`, { filePath });
    expect(messages.map(({ ruleId }) => ruleId)).toEqual(['no-restricted-imports']);
  });
});
