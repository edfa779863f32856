import { join } from 'node:path';
import { ESLint, Linter } from 'eslint';
import tseslint from 'typescript-eslint';
import { describe, expect, it } from 'vitest';
import layout from '../../scripts/layout-rules.js';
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
    expect(messages.map(({ ruleId }) => ruleId).filter((id) => !id.startsWith('layout/'))).toEqual([
      'no-restricted-imports',
    ]);
  });

  const linter = new Linter({ cwd: ROOT });
  const faultsOf = (file, text) =>
    linter
      .verify(
        text,
        {
          files: ['**/*.ts'],
          languageOptions: { parser: tseslint.parser },
          plugins: { layout },
          rules: { 'layout/layers': 2, 'layout/no-circles': 2 },
        },
        join(ROOT, 'packages', file),
      )
      .map(({ ruleId }) => ruleId);

  it.each([
    ['core/src/data/new.ts', '../math/linalg/dense.js', []],
    ['core/src/math/new.ts', '../data/table.js', ['layout/layers']],
    ['core/src/stray/new.ts', '../base/errors.js', ['layout/layers']],
    ['core/src/fit/new.ts', '../entries/base.js', ['layout/layers']],
    ['core/src/methods/sir/mddm/new.ts', './fit.js', []],
    ['core/src/methods/sir/mddm/new.ts', '../shared/lasso/path.js', []],
    ['core/src/methods/sir/mddm/new.ts', '../fedssir/fit.js', ['layout/layers']],
    ['core/src/methods/sir/mddm/new.ts', '../../machines/shared/solve.js', ['layout/layers']],
    ['core/src/methods/sir/shared/new.ts', '../mddm/fit.js', ['layout/layers']],
    ['client/src/new.ts', '../../core/src/entries/data.js', []],
    ['client/src/new.ts', '../../core/src/data/table.js', ['layout/layers']],
    ['core/src/data/column.ts', './schema.js', ['layout/no-circles']],
  ])('finds in %s, importing types from %s, the faults %j', (file, source, faults) => {
    for (const text of [`import type { T } from '${source}';`, `export type T = import('${source}').T;`])
      expect(faultsOf(file, text)).toEqual(faults);
  });
});
