import { Random } from '../dist/core/src/base/random.js';
import { sparseDirection } from '../dist/core/src/fit/synthetic.js';

const equal = (sites, rows) => Array(sites).fill(rows);
const UNEQUAL = [12, 15, 25, 40, 60, 98, 150, 600];

/** Directions with these many loadings each: anywhere, of either sign, between 0.5 and 1.5 in size before scaling. */
function randomTruth(seed, columns, counts) {
  const random = Random.seeded(seed, 'truth');
  const places = random.permutation(columns);
  return counts.map((count) => {
    const loading = () => ((random.uniform() < 0.5 ? -1 : 1) * (0.5 + random.uniform())) / Math.sqrt(count);
    return sparseDirection(columns, Object.fromEntries(places.splice(0, count).map((j) => [j, loading()])));
  });
}

function design(sizes, columns, counts, link, { correlation = 0.5, shift = 0.3, own = false } = {}) {
  return (seed) => ({
    sizes,
    truth: randomTruth(seed, columns, counts),
    correlation,
    shift,
    link: own ? link : () => link,
  });
}

const linear = ([u], e) => u + 0.7 * e;
const curved = ([u, v], e) => u * (1.5 + v) + 0.6 * e;
const noise = (_, e) => e;
const likeliest = (values) => 'abcde'[values.indexOf(Math.max(...values))];

/** Designs unlike the paper's. Each draws its truth anew from the seed. */
export const SIGNAL_DESIGNS = {
  'linear, 1 site x 500': design([500], 100, [4], linear),
  'linear, 8 sites of 12 to 600': design(UNEQUAL, 100, [4], linear),
  'linear, 50 sites x 20': design(equal(50, 20), 100, [4], linear),
  'linear, weak, 50 sites x 20': design(equal(50, 20), 100, [2], ([u], e) => u + 2.5 * e),
  'linear, 20 active columns': design(equal(5, 400), 100, [20], linear),
  'linear, correlation 0.9': design(equal(5, 200), 50, [4], ([u], e) => u + 0.3 * e, { correlation: 0.9 }),
  'linear, 2,000 columns': design(equal(4, 100), 2000, [4], linear),
  'no noise': design(equal(5, 100), 50, [4], ([u]) => u ** 3),
  'Cauchy-like noise': design(equal(5, 200), 100, [4], ([u], e) => u + 0.3 * e ** 5),
  'noise growing with the index': design(equal(5, 200), 100, [4], ([u], e) => u + 0.5 * Math.exp(u / 2) * e),
  'slope of either sign by site': design(
    equal(10, 100),
    100,
    [4],
    (random) => {
      const sign = random.uniform() < 0.5 ? -1 : 1;
      return ([u], e) => sign * u + 0.7 * e;
    },
    { own: true },
  ),
  'symmetric link': design(equal(5, 200), 100, [2], ([u], e) => u * u + 0.5 * e, { shift: 0 }),
  '80% ties': design(equal(5, 300), 100, [4], ([u], e) => Math.max(0, u + 0.5 * e - 0.95)),
  binary: design(equal(5, 200), 100, [4], ([u], e) => Number(u + 0.5 * e > 0)),
  'binary, 8% cases': design(equal(5, 400), 100, [4], ([u], e) => Number(u + 0.7 * e > 1.75)),
  'K = 2, 1 site x 1,000': design([1000], 100, [3, 2], curved),
  'K = 2, 8 sites of 12 to 600': design(UNEQUAL, 100, [3, 2], curved),
  'K = 2, 50 sites x 20': design(equal(50, 20), 100, [3, 2], curved),
  'K = 2, additive': design(equal(10, 100), 100, [3, 2], ([u, v], e) => u + Math.exp(v) / 1.5 + 0.5 * e),
  'K = 3': design(equal(4, 500), 50, [2, 2, 2], ([u, v, w], e) => u * (1.5 + v) + w * w + 0.5 * e),
  '4 classes, K = 2': design(equal(5, 200), 100, [3, 2], ([u, v], e) =>
    likeliest([u + 0.5 * e, v - 0.5 * e, -u - v, 0.6]),
  ),
  '5 classes, K = 4': design(equal(4, 500), 50, [2, 2, 2, 2], (indices, e) =>
    likeliest([...indices, 0.5 + 0.5 * e]),
  ),
};

/** The response is independent of every column. */
export const NOISE_DESIGNS = {
  '10 sites x 100, 150 columns': design(equal(10, 100), 150, [1], noise),
  '1 site x 200, 20 columns': design([200], 20, [1], noise),
  '3 sites x 50, 1 column': design(equal(3, 50), 1, [1], noise),
  '3 sites x 100, 5 columns': design(equal(3, 100), 5, [1], noise),
  '50 sites x 20, 50 columns': design(equal(50, 20), 50, [1], noise),
  '8 sites of 12 to 600, 50 columns': design(UNEQUAL, 50, [1], noise),
  '1 site x 60, 2,000 columns': design([60], 2000, [1], noise),
  'binary, 4 sites x 100, 30 columns': design(equal(4, 100), 30, [1], (_, e) => Number(e > 0)),
  'binary, 8% cases, 4 sites x 200, 30 columns': design(equal(4, 200), 30, [1], (_, e) => Number(e > 1.4)),
  '4 classes, 4 sites x 100, 30 columns': design(equal(4, 100), 30, [1], (_, e) =>
    likeliest([e, -e, 0.7, 1.4 - 4 * Math.abs(e)]),
  ),
};
