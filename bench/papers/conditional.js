import { fit } from 'fedslice';
import { Random } from '../../dist/core/src/base/random.js';
import { shareError, threeSites, timing } from './support.js';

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
  return { x, y };
}

/** Each check is `[name, measure(model, design), figure]`. */
function cell(method, label, design, options, runs, ...checks) {
  // The smallest of three sites has four of twenty rows.
  const common = { method, masks: false, minSiteRows: 4, minGroupRows: 4 };
  async function trial(seed) {
    const table = draw(seed, design);
    // Distances pair rows within sites, and the thesis pairs them all.
    const model = await fit(options.utility === 'dcor' ? table : threeSites(table), {
      ...common,
      ...options,
    });
    return Object.fromEntries(checks.map(([name, measure]) => [name, measure(model, design)]));
  }
  const figures = Object.fromEntries(checks.map(([name, , figure]) => [name, figure]));
  return { method, design: label, runs, trial, figures };
}

function worstRank({ diagnostics: { importance } }, { truth }) {
  return 1 + importance.findLastIndex(({ column }) => first(truth.length).includes(column));
}

const error = (figure) => [
  'error',
  ({ regression }, { truth }) =>
    Math.hypot(...regression.coefficients.map((value, j) => value - (truth[j] ?? 0))),
  figure,
];
const exact = (figure) => [
  'exact selection',
  ({ selected }, { truth }) => Number(selected.join() === first(truth.length).join()),
  figure,
];
const kept = (figure) => [
  'all kept',
  (model, design) => Number(worstRank(model, design) < design.rows),
  figure,
];
const within = (rank, figure) => [
  `worst rank ≤ ${rank}`,
  (model, design) => Number(worstRank(model, design) <= rank),
  figure,
];

const mean = (paper, sd, reference) => ({ paper, se: sd / Math.sqrt(200), reference });
const share = (paper, reference) => ({ paper, se: shareError(paper, 200), reference, higher: true });
const ofReference = (reference, runs) => ({
  ...{ reference, referenceSe: shareError(reference, runs) },
  ...{ against: 'reference', higher: true },
});

const SMALL = { rows: 20, columns: 100, correlation: 0.8, truth: SIX };
const LOGISTIC = { truth: [...SIX, 2], apart: 6, logistic: true };
const TALL = { ...LOGISTIC, rows: 400, columns: 20, correlation: 0.5 };
const WIDE = { ...LOGISTIC, rows: 100, columns: 300, correlation: 0.4 };
const ONE = { rows: 20, columns: 100, correlation: 0.5, truth: [5, 5, 5] };
const HIDDEN = { ...ONE, truth: [5, 5, 5, -15 * Math.sqrt(0.5)], factor: 3 };
const WEAK = { ...HIDDEN, rows: 50, truth: [...HIDDEN.truth, 1], apart: 4 };
const TWO = { condition: first(2) };
const [SCAD, DCOR] = [{ penalty: 'scad' }, { utility: 'dcor' }];

const refitted = (label, count, figure, form) =>
  cell(
    PENALIZED,
    `Table 2.5, ${label}`,
    SMALL,
    { refit: true, condition: first(count), form },
    200,
    error(figure),
  );

const example = (label, design, runs, paper, [pearson, dcor, scad], referenceRuns) => [
  cell(SCREEN, label, design, {}, 2 * runs, kept(share(paper, pearson))),
  cell(SCREEN, `${label}, dcor, one site`, design, DCOR, runs, kept(share(paper, dcor))),
  cell(SCREEN, `${label}, scad`, design, SCAD, runs, kept(ofReference(scad, referenceRuns))),
];

export const cells = [
  refitted('no condition', 0, mean(7.501, 2.373, 7.74)),
  refitted('x1', 1, mean(7.023, 2.303, 6.93)),
  refitted('x1 to x4', 4, mean(3.835, 2.492, 4.15)),
  refitted(
    'x1 to x4, fixed',
    4,
    { reference: 4.97, referenceSe: 2.24 / Math.sqrt(50), against: 'reference' },
    'fixed',
  ),
  cell(PENALIZED, 'logistic, 400 x 20', TALL, TWO, 50, exact(ofReference(0.56, 50))),
  cell(PENALIZED, 'logistic, 400 x 20, scad', TALL, { ...TWO, ...SCAD }, 50, exact(ofReference(0.86, 50))),
  ...example('Example 1', ONE, 60, 0.96, [0.93, 0.9, 0.93], 40),
  ...example('Example 2', HIDDEN, 60, 0.84, [0.83, 0.7, 0.45], 40),
  ...example('Example 3', WEAK, 30, 1, [1, 0.97, 0.93], 30),
  // The thesis gives medians, which half of the runs must reach.
  cell(SCREEN, 'Table 2.4', { ...SMALL, rows: 50, correlation: 0.5 }, TWO, 30, within(6, share(0.5, 1))),
  // This median is noisy, so the looser bound is the one to watch.
  cell(SCREEN, 'Table 3.2', WIDE, TWO, 40, within(18, share(0.5, 0.5)), within(59, share(0.5))),
];

export const timings = [PENALIZED, SCREEN].flatMap((method) => {
  const gaussian = timing({ method }, 50);
  const binary = () => gaussian.draw().map(({ x, y }) => ({ x, y: y.map((value) => Number(value > 0)) }));
  return [gaussian, { ...gaussian, size: `${gaussian.size}, binomial`, draw: binary }];
});
