import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { node, ROOT } from './support/cli.js';

const EXPECTED = {
  'arrays.js': 'K = 1, selected: x3, x8\n',
  'csv-files.js': 'K = 1, selected: age, bmi, smoker=yes\n',
  'network.js': 'K = 1, selected: age, bmi, smoker=yes\n',
  'matrices.js': 'K = 2, eigenvalues: ',
};

describe.concurrent('examples', () => {
  it.each(readdirSync(join(ROOT, 'examples')).filter((name) => name.endsWith('.js')))(
    '%s finds its truth',
    async (name) => {
      expect(await node(join(ROOT, 'examples', name))).toMatchObject({
        status: 0,
        stdout: expect.stringContaining(EXPECTED[name]),
      });
    },
  );
});
