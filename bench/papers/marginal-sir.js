// Yu, Dong and Shao (2016), Tables 1 to 3: 300 rows and 1,000 columns, of which the first two and the last two matter.
import { fit } from 'fedslice';
import { Random } from '../../dist/core/src/base/random.js';
import { normalRows, threeSites, timing } from './support.js';

const method = 'marginal-sir';
const [ROWS, COLUMNS] = [300, 1000];
const ACTIVE = [1, 2, COLUMNS - 1, COLUMNS].map((j) => `x${j}`);

const MODELS = {
  I: ([a, b, c, d], e) => (1.2 * a - 2 * b - 2 * c + 1.2 * d) ** 3 + e,
  II: ([a, b, c, d], e) => 1.2 * a - 1.2 * b + 0.5 * d + Math.exp(2 * c - 1.5 * d) * e,
  III: ([a, b, c, d], e) => Math.exp(a + b - 2 * c) * Math.sign(d) + e,
};

const CASES = {
  1: (random, columns) => normalRows(random, ROWS, columns),
  2: (random, columns) => normalRows(random, ROWS, columns, 0.6),
  3: (random, columns) =>
    normalRows(random, ROWS, columns).map((row) => {
      const common = Math.sqrt(0.6) * random.normal();
      return row.map((value) => common + Math.sqrt(0.4) * value);
    }),
};

function draw(model, correlation, seed, columns = COLUMNS) {
  const random = Random.seeded(seed, 'marginal-sir');
  const x = CASES[correlation](random, columns);
  const y = x.map((row) => MODELS[model]([...row.slice(0, 2), ...row.slice(-2)], random.normal()));
  return threeSites({ x, y });
}

function cell(utility, model, correlation, runs, figures) {
  return {
    method,
    design: `${utility}, model ${model}, case ${correlation}`,
    runs,
    figures,
    async trial(seed) {
      const { diagnostics } = await fit(draw(model, correlation, seed), {
        method,
        utility,
        seed,
        masks: false,
      });
      const ranked = diagnostics.importance.map(({ column }) => column);
      // Columns that score 0 share the ranks that are left.
      const rankOf = (name) => ranked.indexOf(name) + 1 || (ranked.length + 1 + COLUMNS) / 2;
      return {
        'worst rank': Math.max(...ACTIVE.map(rankOf)),
        'share kept': ACTIVE.filter((name) => diagnostics.kept.includes(name)).length / ACTIVE.length,
      };
    },
  };
}

const rank = (paper, reference) => ({ 'worst rank': { paper, reference } });
const kept = (paper, reference) => ({ 'share kept': { paper, reference, higher: true } });

export const cells = [
  cell('independence', 'I', 2, 30, { ...rank(682, 669), ...kept(0.508, 0.52) }),
  cell('independence', 'II', 2, 30, { ...rank(54, 61), ...kept(0.925, 0.925) }),
  cell('dantzig', 'I', 2, 15, { ...rank(4.08, 4.3), ...kept(1, 1) }),
  cell('dantzig', 'I', 3, 15, { ...rank(4.99, 4.45), ...kept(0.993, 1) }),
  cell('dantzig', 'III', 1, 15, { ...rank(7.04, 5.1), ...kept(0.973, 1) }),
  cell('clime', 'I', 2, 6, { ...rank(38.85, 9.5), ...kept(0.918, 0.97) }),
];

export const timings = [
  timing({ method }),
  {
    options: { method, utility: 'independence' },
    size: '300 x 10,000, independence',
    seconds: 5,
    draw: () => draw('I', 2, 1, 10_000),
  },
];
