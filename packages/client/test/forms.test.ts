import { existsSync, readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { fit, transform } from '../../core/src/index.js';
import { readTable } from '../../../test/support/read.js';
import { parseCsv } from '../src/index.js';
import { sites } from '../../../test/support/data.js';
import { FORMS, text } from '../../../test/support/files.js';

const rounded = (value, digits) => Number(value.toFixed(digits)) + 0;
const synthetic = sites({ sizes: [40, 30, 50] }).map(({ x, y }) => [
  ['Größe', 'income', 'dose', 'ward, name', 'smoker', 'stable', 'outcome'],
  ...x.map((row, i) => [
    i % 6 === 1 ? null : rounded(row[0], 2),
    rounded(3e6 * row[1] ** 3, 0),
    rounded(row[4] / 1e4, 9),
    ['général', 'Süd "B"', 'icu; night'][Math.floor(Math.abs(9 * row[2])) % 3],
    row[3] > 0 ? 'yes' : 'no',
    row[5] > 0,
    rounded(y[i], 4),
  ]),
]);

/** A file of the shared data as three sites, or undefined where that folder is absent. */
function shared(name) {
  const file = new URL(`../../../../shared/data/${name}`, import.meta.url);
  if (!existsSync(file)) return console.warn(`Skipping the forms of ${name}: ../shared/data is absent.`);
  const [header, ...rows] = readFileSync(file, 'utf8')
    .trim()
    .split('\n')
    .map((line) => line.split(','));
  const typed = rows.map((row) =>
    row.map((cell) => (cell === '?' ? null : Number.isNaN(Number(cell)) ? cell : Number(cell))),
  );
  return [0, 1, 2].map((site) => [header, ...typed.filter((_, i) => i % 3 === site)]);
}

const CASES = [
  ['a synthetic table', synthetic, { response: 'outcome' }],
  ['heart/cleveland.csv', shared('heart/cleveland.csv'), { response: 'num', categorical: ['cp'] }],
  ['ais.csv', shared('ais.csv'), { response: 'LBM', exclude: ['Label'] }],
].filter(([, parts]) => parts);

describe.each(CASES)('%s', async (_, parts, given) => {
  const options = { ...given, method: 'sir', dimension: 1, pooling: 'within', masks: false };
  const clean = parts.map((rows) => parseCsv(text(rows)));
  const expected = await fit(clean, options);
  const scores = transform(expected, clean[0]).to1DArray();
  const byName = ({ features, directions }) =>
    Object.fromEntries(features.map((name, j) => [name, directions[0][j]]));

  it.each(Object.keys(FORMS))("with %s at one site gives the clean file's model and scores", async (form) => {
    const table = await readTable(await FORMS[form](parts[0]));
    const model = await fit([table, ...clean.slice(1)], options);
    expect(byName(model)).toEqual(byName(expected));
    expect([model.rows, model.response]).toEqual([expected.rows, expected.response]);
    expect(transform(expected, table).to1DArray()).toEqual(scores);
  });
});
