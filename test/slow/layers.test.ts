import { join } from 'node:path';
import { ESLint } from 'eslint';
import { describe, expect, it } from 'vitest';
import { ROOT } from '../support/cli.js';

describe('the linter', () => {
  it.each([
    ['core', 'node:fs'],
    ['core', 'crypto'],
    ['core', '../../client/src/analyst.js'],
    ['client', '../../node/src/threads.js'],
    ['client', '../../cli/src/files.js'],
    ['server', '../../web/src/client.js'],
    ['server', '../../client/src/analyst.js'],
  ])('stops %s from importing %s', async (layer, source) => {
    const filePath = join(ROOT, `packages/${layer}/src/index.ts`);
    const [{ messages }] = await new ESLint({ cwd: ROOT }).lintText(`import '${source}';\n`, { filePath });
    expect(messages.map(({ ruleId }) => ruleId)).toEqual(['no-restricted-imports']);
  });
});
