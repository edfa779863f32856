import { describeMethod } from '../../packages/core/src/fit/describe.js';
import { METHODS } from '../../packages/core/src/methods/registry.js';
import { namedFamily } from '../../packages/core/src/math/special/families.js';
import { Random } from '../../packages/core/src/base/random.js';
import { drawCell } from '../support/cells.js';
import { sites } from '../support/data.js';
import { trialsOf } from './outcomes.js';

export const FEATURES = ['x1', 'x2', 'x3', 'x4', 'x5', 'x6'];
const INSTRUMENTS = ['z1', 'z2', 'z3', 'z4', 'z5', 'z6'];

/** Noise that no test can see. */
const NOISELESS = { epsilon: 1e12, bounds: { '*': [-12, 12], y: [-30, 120] } };

/** Each column's loadings on two components. */
const LOADINGS = [
  [1, 0],
  [1, 0],
  [-0.8, 0],
  [0.9, 0],
  [0, 0.8],
  [0, -0.7],
];

/** The family of the data that a method takes in this variant, if it reads cells. */
export function familyOf(method, { family = method.family } = {}) {
  return method.family && (namedFamily(family) ?? 'bernoulli');
}

/** Cells of the family, whose natural parameters have rank two. */
function lowRankRow(random, family, site) {
  const strength = family === 'poisson' ? 0.7 : 2.2;
  const [u, v] = [random.normal() + 0.2 * (site - 1), random.normal()];
  return LOADINGS.map(([a, b], j) =>
    drawCell(random, family, (family === 'poisson' ? 1 : -0.2) + 0.1 * j + strength * (a * u + b * v)),
  );
}

/** A regression's response in each family that takes only some numbers. */
const FAMILY_LINKS = {
  bernoulli: ([u], e) => Number(u + e > 0),
  poisson: ([u], e) => Math.floor(Math.exp(1 + 0.6 * u + 0.3 * e)),
};

/** Three unequal sites that the method should suit, and the options without which it cannot run. */
function caseOf(method, { sizes = [60, 110, 170], seed = 1 } = {}, variant = {}) {
  const random = Random.seeded(seed, 'contract');
  const classesOnly = method.responses.includes('classes') && !method.responses.includes('number');
  // The classes overlap, since a likelihood has no maximum where they do not.
  const link = classesOnly
    ? ([u], e) => Number(u + e > -0.5) + Number(u + e > 0.5)
    : ([u], e) => u + 0.7 * u * u + 0.3 * e;
  const drawn = sites({ link: FAMILY_LINKS[namedFamily(variant.family)] ?? link, sizes, seed });
  const options = { method: method.name, ...(method.private && NOISELESS) };
  const family = familyOf(method, variant);
  if (family) {
    const cells = ({ y }, s) => ({ x: y.map(() => lowRankRow(random, family, s)), y, columns: FEATURES });
    return { data: drawn.map(cells), options };
  }
  if (!('instruments' in method.options))
    return { data: drawn.map((site) => ({ ...site, columns: FEATURES })), options };
  const measuredTwice = (row) => [...row, ...row.map((value) => value + 0.3 * random.normal())];
  return {
    data: drawn.map(({ x, y }) => ({ x: x.map(measuredTwice), y, columns: [...FEATURES, ...INSTRUMENTS] })),
    options: { ...options, instruments: INSTRUMENTS },
  };
}

/** Every other value of each option that has few. */
function variantsOf({ options }) {
  return Object.entries(options).flatMap(([name, schema]) =>
    [schema, ...(schema.anyOf ?? [])]
      .flatMap((form) => form.enum ?? (form.type === 'boolean' ? [true, false] : [form.const ?? []].flat()))
      .filter((value) => value !== schema.default)
      .map((value) => ({ [name]: value })),
  );
}

export const CASES = METHODS.map(describeMethod).map((method) => [
  method.name,
  {
    method,
    ...caseOf(method),
    draw: (design, variant) => caseOf(method, design, variant).data,
    variants: variantsOf(method).flatMap((variant) => trialsOf(method, variant)),
  },
]);

export const EXACT_CASES = CASES.filter(([, { method }]) => !method.private);

/** The same sites with one more column. */
export function withColumn(data, name, valueOf) {
  return data.map((site, s) => ({
    ...site,
    x: site.x.map((row, i) => [...row, valueOf(i, s)]),
    columns: [...site.columns, name],
  }));
}

export function recordsOf({ x, y, columns }) {
  return x.map((row, i) => ({ ...Object.fromEntries(columns.map((name, j) => [name, row[j]])), y: y[i] }));
}
