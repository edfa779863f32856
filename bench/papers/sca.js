import { fit, predict } from 'fedslice';
import { Random } from '../../dist/core/src/base/random.js';
import { directionsOf, normalRows, threeSites, timing } from './support.js';

// The paper has only image data, so every figure here is a plain implementation's.
const reference = (value, sd, runs) => ({
  reference: value,
  referenceSe: sd / Math.sqrt(runs),
  higher: true,
  against: 'reference',
});

function rings(random, rows) {
  const y = Array.from({ length: rows }, (_, i) => 1 + (i % 3));
  const x = y.map((radius) => {
    const angle = 2 * Math.PI * random.uniform();
    return [Math.cos(angle), Math.sin(angle), 0, 0, 0].map(
      (value) => radius * value + 0.25 * random.normal(),
    );
  });
  return { x, y: y.map((radius) => `ring ${radius}`) };
}

/** 250 frequencies are too many for sites with 300 rows in all, so only the default number is fitted across sites. */
function ringsCell(method, design, options, [value, sd]) {
  async function trial(seed) {
    const random = Random.seeded(seed, 'rings');
    const [training, test] = [rings(random, 300), rings(random, 600)];
    const model = await fit(options.map || options.frequencies ? training : threeSites(training), {
      ...{ method, selector: 'rank', standardize: false, seed, masks: false },
      ...(method !== 'sca' && { bandwidth: 1.5 }),
      ...options,
    });
    const { values } = predict(model, test.x);
    return { 'accuracy %': values.filter((label, i) => label === test.y[i]).length / 6 };
  }
  return {
    method,
    design: `rings, ${design}`,
    runs: 20,
    trial,
    figures: { 'accuracy %': reference(value, sd, 20) },
  };
}

/** Without whitening, the direction estimates Σb and not b. */
function linearCell(correlation, [value, sd]) {
  const target = Array.from({ length: 10 }, (_, j) => correlation ** j - correlation ** Math.abs(j - 1));
  async function trial(seed) {
    const random = Random.seeded(seed, 'sca');
    const x = normalRows(random, 1000, 10, correlation);
    const y = x.map((row) => row[0] - row[1] + 0.5 * random.normal());
    const options = { method: 'sca', dimension: 1, standardize: false, masks: false };
    const [direction] = directionsOf(await fit(threeSites({ x, y }), options), 10);
    const product = direction.reduce((total, loading, j) => total + loading * target[j], 0);
    return { 'cosine with Σb': Math.abs(product) / Math.hypot(...target) };
  }
  const figures = { 'cosine with Σb': reference(value, sd, 100) };
  return { method: 'sca', design: `linear, correlation ${correlation}`, runs: 100, trial, figures };
}

export const cells = [
  linearCell(0, [0.995, 0.003]),
  linearCell(0.5, [0.99, 0.005]),
  ringsCell('sca', 'which no line parts', {}, [33.8, 2.1]),
  ringsCell('kernel-sca', 'exact', { map: 'exact' }, [91.2, 2.9]),
  ringsCell('kernel-sca', '250 frequencies', { frequencies: 250 }, [89.9, 3.3]),
  ringsCell('kernel-sca', 'three sites, 37 frequencies', {}, [89.9, 3.3]),
  ringsCell('kernel-sir', 'exact, no ridge', { map: 'exact', ridge: 0 }, [79.8, 3.5]),
  ringsCell('kernel-sir', 'exact', { map: 'exact' }, [94.7, 1.3]),
  ringsCell('kernel-sir', '250 frequencies', { frequencies: 250 }, [94, 1.2]),
  ringsCell('kernel-sir', 'three sites, 37 frequencies', {}, [94, 1.2]),
];

export const timings = [
  timing({ method: 'sca' }),
  timing({ method: 'kernel-sca' }, 20),
  timing({ method: 'kernel-sir' }, 20),
];
