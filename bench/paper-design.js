import { sparseDirection } from '../dist/core/src/fit/synthetic.js';

const COLUMNS = 150;
const U = sparseDirection(COLUMNS, { 0: 1, 1: 1, 2: 1 });
const V = sparseDirection(COLUMNS, { 3: 1, 4: 1 });

const MODELS = [
  ([u], e) => u + e,
  ([u], e) => Math.exp(u / Math.sqrt(3) + e),
  ([u, v], e) => u / (0.5 + (v + 1.5) ** 2) + e,
  ([u, v], e) => Math.sign(u) / Math.abs(2 + v) + e,
];

/** Mean errors in Table 1 of Cui et al., for settings 1 to 6, by rows a site. */
export const PAPER_ERRORS = {
  100: [0.088, 0.167, 0.63, 0.862, 0.105, 0.654],
  200: [0.052, 0.084, 0.587, 0.578, 0.058, 0.53],
};

/** Settings 1 to 4 shift each site's mean. In 5 and 6 each site tosses a coin between two models. */
export function paperDesign(setting, rows) {
  const models = [[0], [1], [2], [3], [0, 1], [2, 3]][setting - 1];
  return {
    sizes: Array(10).fill(rows),
    truth: models[0] < 2 ? [U] : [U, V],
    correlation: 0.5,
    shift: setting <= 4 ? Math.SQRT2 : 0,
    link: (random) => MODELS[models[Math.floor(random.uniform() * models.length)]],
  };
}
