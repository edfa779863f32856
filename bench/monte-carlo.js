import { fit } from 'fedslice';
import { drawSites, estimationError } from '../dist/core/src/fit/synthetic.js';
import { Random } from '../dist/core/src/base/random.js';

/** Gives each column a unit between 0.001 and 1,000,000, and an offset. */
function inMixedUnits(sites, seed) {
  const random = Random.seeded(seed, 'units');
  const units = sites[0].x[0].map(() => 10 ** (9 * random.uniform() - 3));
  const offsets = units.map(() => 20 * random.normal());
  const convert = (row) => row.map((value, j) => (value + offsets[j]) * units[j]);
  return { sites: sites.map(({ x, y }) => ({ x: x.map(convert), y })), units };
}

/** One fit with all defaults. Masks are off, which changes no bit of the model. */
export async function trial(design, seed, { mixedUnits = false } = {}) {
  const drawn = drawSites(design, seed);
  const { sites, units } = mixedUnits ? inMixedUnits(drawn, seed) : { sites: drawn };
  const model = await fit(sites, { masks: false });
  const place = (name) => Number(name.slice(1)) - 1;
  const directions = model.directions.map((direction) =>
    direction.map((loading, j) => loading * (units?.[place(model.features[j])] ?? 1)),
  );
  const active = design.truth[0].map((_, j) => design.truth.some((direction) => direction[j] !== 0));
  const count = active.filter(Boolean).length;
  const found = model.selected.filter((name) => active[place(name)]).length;
  return {
    error: estimationError({ ...model, directions }, design.truth),
    truePositiveRate: found / count,
    falsePositiveRate: (model.selected.length - found) / Math.max(1, active.length - count),
    dimension: model.dimension,
    rounds: model.diagnostics.rounds,
    converged: model.diagnostics.converged,
  };
}

/** Each measure of `runs` trials, as an array. */
export async function repeat(runs, trialAt) {
  const results = [];
  for (let run = 0; run < runs; run++) results.push(await trialAt(run));
  return Object.fromEntries(
    Object.keys(results[0]).map((key) => [key, results.map((result) => result[key])]),
  );
}
