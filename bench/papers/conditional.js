import { fit } from 'fedslice';
import { Random } from '../../dist/core/src/numeric/random.js';
import { threeSites, timing } from './support.js';

const [PENALIZED, SCREEN] = ['conditional-penalized', 'conditional-screen'];
const SIX = [3, 3, 3, 3, 3, -7.5];
const first = (count) => Array.from({ length: count }, (_, j) => `x${j + 1}`);

/** Equicorrelated columns, but that the one at `factor` is their common part, and the one at `apart` has none of it. */
function draw(seed, { rows, columns, correlation, truth, factor, apart, logistic }) {
  const random = Random.seeded(seed, 'conditional');
  const x = Array.from({ length: rows }, () => {
    const common = random.normal();
    return Array.from({ length: columns }, (_, j) => {
      const share = j === factor ? 1 : j === apart ? 0 : correlation;
      return Math.sqrt(share) * common + Math.sqrt(1 - share) * random.normal();
    });
  });
  const y = x.map((row) => {
    const predictor = truth.reduce((total, value, j) => total + value * row[j], 0);
    return logistic ? Number(random.uniform() < 1 / (1 + Math.exp(-predictor))) : predictor + random.normal();
  });
  return threeSites({ x, y });
}

function cell(method, label, design, options, runs, measure, figure) {
  const [[name, measured]] = Object.entries(measure);
  // The smallest of three sites has four of twenty rows.
  const common = { method, masks: false, minSiteRows: 4, minGroupRows: 4 };
  const trial = async (seed) => ({
    [name]: measured(await fit(draw(seed, design), { ...common, ...options }), design),
  });
  return { method, design: label, runs, trial, figures: { [name]: figure } };
}

function worstRank({ diagnostics: { importance } }, { truth }) {
  return 1 + importance.findLastIndex(({ column }) => first(truth.length).includes(column));
}

const ERROR = {
  error: ({ regression }, { truth }) =>
    Math.hypot(...regression.coefficients.map((value, j) => value - (truth[j] ?? 0))),
};
const EXACT = {
  'exact selection': ({ selected }, { truth }) => Number(selected.join() === first(truth.length).join()),
};
const KEPT = { 'all kept': (model, design) => Number(worstRank(model, design) < design.rows) };
const within = (rank) => ({
  [`worst rank ≤ ${rank}`]: (model, design) => Number(worstRank(model, design) <= rank),
});

const error = (paper, sd, reference) => ({ paper, se: sd / Math.sqrt(200), reference });
const shareError = (share, runs) => Math.sqrt((share * (1 - share)) / runs);
const share = (paper, reference) => ({ paper, se: shareError(paper, 200), reference, higher: true });
const ofReference = (reference, runs) => ({
  ...{ reference, referenceSe: shareError(reference, runs) },
  ...{ against: 'reference', higher: true },
});

const SMALL = { rows: 20, columns: 100, correlation: 0.8, truth: SIX };
const REFIT = { tune: 'bic', refit: true };
const LOGISTIC = { truth: [...SIX, 2], apart: 6, logistic: true };
const TALL = { ...LOGISTIC, rows: 400, columns: 20, correlation: 0.5 };
const TWO = { condition: first(2) };
const ONE = { rows: 20, columns: 100, correlation: 0.5, truth: [5, 5, 5] };
const HIDDEN = { ...ONE, truth: [5, 5, 5, -15 * Math.sqrt(0.5)], factor: 3 };
const WEAK = { ...HIDDEN, rows: 50, truth: [...HIDDEN.truth, 1], apart: 4 };

export const cells = [
  cell(PENALIZED, 'Table 2.5, no condition', SMALL, REFIT, 100, ERROR, error(7.501, 2.373, 7.74)),
  cell(
    PENALIZED,
    'Table 2.5, x1',
    SMALL,
    { ...REFIT, condition: first(1) },
    100,
    ERROR,
    error(7.023, 2.303, 6.93),
  ),
  cell(
    PENALIZED,
    'Table 2.5, x1 to x4',
    SMALL,
    { ...REFIT, condition: first(4) },
    100,
    ERROR,
    error(3.835, 2.492, 4.15),
  ),
  cell(PENALIZED, 'logistic, 400 x 20', TALL, { ...TWO, tune: 'bic' }, 30, EXACT, ofReference(0.56, 50)),
  cell(
    PENALIZED,
    'logistic, 400 x 20, scad',
    TALL,
    { ...TWO, tune: 'bic', penalty: 'scad' },
    30,
    EXACT,
    ofReference(0.86, 50),
  ),
  cell(SCREEN, 'Example 1', ONE, {}, 60, KEPT, share(0.96, 0.93)),
  cell(SCREEN, 'Example 2', HIDDEN, {}, 60, KEPT, share(0.84, 0.83)),
  cell(SCREEN, 'Example 2, dcor', HIDDEN, { ordering: 'dcor' }, 40, KEPT, share(0.84, 0.7)),
  cell(SCREEN, 'Example 2, scad', HIDDEN, { penalty: 'scad' }, 30, KEPT, ofReference(0.45, 40)),
  cell(SCREEN, 'Example 3', WEAK, {}, 30, KEPT, share(1, 1)),
  // The thesis gives medians, which half of the runs must reach.
  cell(SCREEN, 'Table 2.4', { ...SMALL, rows: 50, correlation: 0.5 }, TWO, 30, within(6), share(0.5, 1)),
  cell(
    SCREEN,
    'Table 3.2',
    { ...LOGISTIC, rows: 100, columns: 300, correlation: 0.4 },
    TWO,
    20,
    within(18),
    share(0.5, 0.5),
  ),
];

export const timings = [PENALIZED, SCREEN].flatMap((method) => {
  const gaussian = timing({ method }, 50);
  const binary = () => gaussian.draw().map(({ x, y }) => ({ x, y: y.map((value) => Number(value > 0)) }));
  return [gaussian, { ...gaussian, size: `${gaussian.size}, binomial`, draw: binary }];
});
