// How far the AUC from sums lies from that of all pairs of rows.
import { Table, validate } from 'fedslice';
import { drawRows, SAVED } from '../test/support/validation.js';

const TABLES = 40;
const KINDS = ['smooth', 'rare', 'tied', 'coarse', 'inflated'];

function areaOfPairs(rows) {
  const [first, second] = SAVED.regression.coefficients;
  const [controls, cases] = [0, 1].map((wanted) =>
    rows.filter(({ y }) => y === wanted).map(({ a, b }) => first * a + second * b),
  );
  let ordered = 0;
  for (const high of cases) for (const low of controls) ordered += (1 + Math.sign(high - low)) / 2;
  return ordered / (cases.length * controls.length);
}

async function largestError(kind, size) {
  let largest = 0;
  for (let seed = 101; seed <= 100 + TABLES; seed++) {
    const rows = drawRows(kind, size, seed);
    const { overall } = await validate(Table.fromRecords(rows), { model: SAVED, masks: false });
    largest = Math.max(largest, Math.abs(overall.auc - areaOfPairs(rows)));
  }
  return largest;
}

console.log(['rows', ...KINDS].join('\t'));
for (const size of [100, 200, 300]) {
  const errors = [];
  for (const kind of KINDS) errors.push((await largestError(kind, size)).toFixed(4));
  console.log([size, ...errors].join('\t'));
}
