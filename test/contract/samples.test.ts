import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fit, parseModel, predict, transform } from 'fedslice';
import { describe, expect, it } from 'vitest';
import { ROOT } from '../support/cli.js';
import { pooled } from '../support/data.js';
import { expectClose } from '../support/expect.js';
import { pageOf } from '../support/report.js';
import { CASES, withColumn } from './cases.js';

const FOLDER = join(ROOT, 'test/fixtures/models-format-1');
const cases = Object.fromEntries(CASES);

const variant = (name, options, change = (data) => data) => ({
  data: change(cases[name].data),
  options: { ...cases[name].options, ...options },
});
const oneTable = (data) => [{ ...pooled(data.slice(0, 1)), columns: data[0].columns }];
const inClasses = (data) =>
  data.map((site) => ({ ...site, y: site.y.map((y) => (y > 0.5 ? 'high' : 'low')) }));
const withGroup = (data) => withColumn(data, 'group', (i) => (i % 2 ? 'a' : 'b'));

/** Each method with its defaults, and the fields of a model that no default writes. */
const SAMPLES = {
  ...cases,
  'exact-kernel': variant('kernel-sir', { map: 'exact' }, oneTable),
  'polynomial-kernel': variant('kernel-sir', { kernel: 'polynomial' }),
  'class-means': variant('sca', {}, inClasses),
  populations: variant('mp-sir', { population: 'group' }, withGroup),
  'prior-states': variant('rr-markov', { priorState: 'group' }, withGroup),
  'counts-projected': {
    data: cases['sparse-gpca'].draw({}, { family: 'poisson' }),
    options: { method: 'sparse-gpca', family: 'poisson' },
  },
};

/** What a model says of new rows. Only some models predict without training rows. */
function resultsOf(model, rows) {
  const predicts = model.regression ?? model.transitions ?? model.classMeans;
  const prediction = predicts && predict(model, rows);
  return {
    scores: transform(model, rows).to1DArray(),
    ...(predicts &&
      (prediction.type === 'number' ? { numbers: prediction.values } : { classes: prediction.values })),
    ...(prediction?.probabilities && { numbers: prediction.probabilities.flat() }),
  };
}

// A stored sample is never written again.
if (process.env.ADD_SAMPLES)
  for (const [name, { data, options }] of Object.entries(SAMPLES)) {
    const file = join(FOLDER, `${name}.json`);
    if (existsSync(file)) continue;
    const model = await fit(data, options);
    const rows = { x: data[0].x.slice(0, 4), columns: data[0].columns };
    mkdirSync(FOLDER, { recursive: true });
    writeFileSync(file, `${JSON.stringify({ model, rows, ...resultsOf(model, rows) })}\n`);
  }

describe('stored models', () => {
  const files = readdirSync(FOLDER);

  it('cover every method; ADD_SAMPLES=1 writes any that are missing', () => {
    expect(files).toEqual(expect.arrayContaining(Object.keys(SAMPLES).map((name) => `${name}.json`)));
  });

  it.each(files)('%s opens whole, gives the results that it gave, and has a report', (file) => {
    const { model, rows, ...then } = JSON.parse(readFileSync(join(FOLDER, file), 'utf8'));
    const opened = parseModel(JSON.stringify(model));
    expect(opened).toEqual(model);
    const now = resultsOf(opened, rows);
    expectClose([...now.scores, ...(now.numbers ?? [])], [...then.scores, ...(then.numbers ?? [])], 1e-8);
    expect(now.classes).toEqual(then.classes);
    expect(pageOf(opened).querySelector('h1').textContent).not.toBe('');
  });
});
