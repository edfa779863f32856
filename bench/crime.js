import { existsSync, readFileSync } from 'node:fs';
import { Matrix, solve } from 'ml-matrix';
import { fit, transform } from 'fedslice';
import { Random } from '../dist/core/src/base/random.js';
import { mean, standardError, table, verdict } from './report.js';

const FILE = new URL('../../shared/data/communities-crime.csv', import.meta.url);
const SPLITS = 100;

/** The 7 states with over 80 rows, on the 99 complete predictors. */
function states() {
  const [, ...rows] = readFileSync(FILE, 'utf8')
    .trim()
    .split('\n')
    .map((line) => line.split(','));
  const complete = rows[0].map((_, j) => j).filter((j) => j >= 5 && rows.every((row) => row[j] !== '?'));
  return [...new Set(rows.map((row) => row[0]))]
    .map((state) => rows.filter((row) => row[0] === state).map((row) => complete.map((j) => Number(row[j]))))
    .filter((state) => state.length > 80);
}

function halves(rows, random) {
  const shuffled = random.permutation(rows.length).map((i) => rows[i]);
  const part = (some) => ({ x: some.map((row) => row.slice(0, -1)), y: some.map((row) => row.at(-1)) });
  return { train: part(shuffled.slice(0, rows.length >> 1)), test: part(shuffled.slice(rows.length >> 1)) };
}

/** The squared error of least squares, trained on one part and tested on the other. */
function linearError(train, test, reduce) {
  const design = ({ x }) => new Matrix(reduce(x).map((row) => [1, ...row]));
  const coefficients = solve(design(train), Matrix.columnVector(train.y), true);
  return design(test).mmul(coefficients).sub(Matrix.columnVector(test.y)).norm() ** 2;
}

const join = (parts) => ({ x: parts.flatMap(({ x }) => x), y: parts.flatMap(({ y }) => y) });

const withOptions = (options) => async (sites) => {
  const model = await fit(
    sites.map(({ train }) => train),
    { ...options, masks: false },
  );
  const errors = sites.map(({ train, test }) =>
    linearError(train, test, (x) => transform(model, x).to2DArray()),
  );
  return { error: errors.reduce((a, b) => a + b), columns: model.selected.length };
};

const ESTIMATORS = {
  'fedssir, defaults': withOptions({}),
  'fedssir, shrinkage=never': withOptions({ shrinkage: 'never' }),
  'fedssir, refine=false': withOptions({ refine: false }),
  'least squares on the pooled rows': (sites) => ({
    error: linearError(join(sites.map(({ train }) => train)), join(sites.map(({ test }) => test)), (x) => x),
    columns: 99,
  }),
};

export async function run() {
  if (!existsSync(FILE)) {
    console.log('\nSkipped the crime data: ../shared/data/communities-crime.csv is absent.');
    return true;
  }
  const data = states();
  const row = table(
    `Crime data, half held out, ${SPLITS} splits`,
    'estimator',
    'relative error',
    's.e.',
    'columns',
  );
  const means = [];
  for (const [name, estimate] of Object.entries(ESTIMATORS)) {
    const results = [];
    for (let split = 0; split < SPLITS; split++) {
      const random = Random.seeded(split, 'crime');
      const sites = data.map((rows) => halves(rows, random));
      const { y } = join(sites.map(({ test }) => test));
      const center = mean(y);
      const { error, columns } = await estimate(sites);
      results.push({ error: error / y.reduce((total, value) => total + (value - center) ** 2, 0), columns });
    }
    const errors = results.map(({ error }) => error);
    means.push(mean(errors));
    row(
      name,
      mean(errors).toFixed(3),
      standardError(errors).toFixed(3),
      mean(results.map(({ columns }) => columns)).toFixed(1),
    );
  }
  return verdict(
    'hold-out error',
    means[0].toFixed(3),
    'at most 0.305 (the paper has 0.312)',
    means[0] <= 0.305,
  );
}
