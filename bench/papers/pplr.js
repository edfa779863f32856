import { fit } from 'fedslice';
import { fromRows } from '../../dist/core/src/math/linalg/dense.js';
import { subspaceDistance } from '../../dist/core/src/math/linalg/subspace.js';
import { Random } from '../../dist/core/src/base/random.js';
import { directionsOf, dot, normalRows, shareError, threeSites, timing } from './support.js';

const method = 'pplr';
const COLUMNS = 10;

const LINKS = {
  f1: (u, v) => (u - 1) / (0.5 + (v + 1) ** 2),
  f2: (u, v) => Math.sin(u) + (v + 1) ** 2,
  f3: (u, v) => Math.cos(u + 1) / Math.exp(v),
};
const axis = (j) => Array.from({ length: COLUMNS }, (_, i) => Number(i === j));
const CASES = { 1: [Array(COLUMNS).fill(COLUMNS ** -0.5)], 3: [axis(0), axis(1)] };

// 100 rows in ten slices cannot be dealt into folds with five rows of each slice, so the paper's rules need this.
const FOLDS = { minGroupRows: 1 };

function cell(link, which, label, options, runs, figures) {
  const truth = CASES[which];
  async function trial(seed) {
    const random = Random.seeded(seed, `${link} ${which}`);
    const x = normalRows(random, 100, COLUMNS);
    const y = x.map((row) => LINKS[link](dot(row, truth[0]), dot(row, truth.at(-1))) + 0.2 * random.normal());
    const model = await fit(threeSites({ x, y }), {
      method,
      dimension: truth.length,
      masks: false,
      ...options,
    });
    if (options.selector) return { 'right K': Number(model.dimension === truth.length) };
    return {
      distance: subspaceDistance(fromRows(directionsOf(model, COLUMNS)), fromRows(truth)),
      'exact selection': Number(model.selected.toSorted().join() === 'x1,x2'),
    };
  }
  return { method, design: `${link}, case ${which}, ${label}`, runs, trial, figures };
}

const distance = (paper, sd, reference) => ({ distance: { paper, se: sd / 10, reference } });
const share = (paper, reference) => ({ paper, se: shareError(paper, 100), reference, higher: true });
const DCOR = { tune: 'dcor', ...FOLDS };
const CVBIC = { rho: 0, selector: 'cvbic', dimension: 'auto', ...FOLDS };

export const cells = [
  cell('f3', 3, 'rho=0', { rho: 0 }, 100, distance(0.595, 0.14, 0.586)),
  cell('f1', 1, 'rho=0', { rho: 0 }, 100, {
    distance: { paper: 0.22, reference: 0.245, referenceSe: 0.069 / Math.sqrt(200), against: 'reference' },
  }),
  cell('f3', 3, 'dcor, any group', DCOR, 30, {
    ...distance(0.05, 0.124, 0.055),
    'exact selection': share(0.74, 0.7),
  }),
  cell('f2', 3, 'dcor, any group', DCOR, 30, distance(0.263, 0.408, 0.121)),
  cell('f3', 3, 'refit, any group', FOLDS, 20, distance(0.05, 0.124, 0.02)),
  cell('f3', 3, 'default (BIC)', {}, 40, distance(0.05, 0.124)),
  cell('f1', 1, 'default (BIC)', {}, 40, distance(0.29, 0)),
  cell('f1', 1, 'cvbic, any group', CVBIC, 20, { 'right K': share(0.95, 0.95) }),
  cell('f3', 3, 'cvbic, any group', CVBIC, 20, {
    'right K': { ...share(1, 0.75), referenceSe: shareError(0.75, 40), against: 'reference' },
  }),
];

export const timings = [timing({ method }, 20)];
