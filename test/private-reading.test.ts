import { expect, it } from 'vitest';
import { fedslice, scratch } from './support/cli.js';

const { write } = scratch();

function file(name, last) {
  const rows = Array.from({ length: 3000 }, (_, i) => `1.${200 + (i % 701)};${i % 7}`);
  return write(name, ['x;y', ...rows, ...last].join('\n'));
}

const fit = (...args) =>
  fedslice('fit', ...args, '--response', 'y', '--epsilon', '1e6', '--bounds', '0:2000', '--json');

it('lets no cell move the private centre of all rows', async () => {
  const comma = file('comma.csv', ['1,5;3']);
  const [points, mixed, flagged] = await Promise.all([
    fit(file('point.csv', ['1.5;3', ';', ';']), '--skip-lines', '3003-3004'),
    fit(comma),
    fit(comma, '--decimal', 'comma'),
  ]);
  // The mean of 200 + i mod 701 over the rows is 533.5, and a row is rounded to 1000 / 2¹⁶.
  expect(JSON.parse(points.stdout).center[0]).toBeCloseTo(1.5335, 1);
  expect(mixed).toMatchObject({
    status: 2,
    stdout: '',
    stderr: expect.stringContaining('Give --decimal comma'),
  });
  expect(JSON.parse(flagged.stdout).center[0] / 1000).toBeCloseTo(1.5335, 2);
});
