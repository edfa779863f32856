import { writeFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { EigenvalueDecomposition, Matrix } from 'ml-matrix';
import { dense, toRows } from '../dist/core/src/math/linalg/dense.js';
import { eigenOf, symmetricEigen, topEigen } from '../dist/core/src/math/linalg/eigen.js';
import { gram, plainProduct } from '../dist/core/src/math/linalg/products.js';
import { plainReduction } from '../dist/core/src/math/linalg/tridiagonal.js';
import { Random } from '../dist/core/src/base/random.js';
import { offerHelper } from '../dist/core/src/math/simd/machine.js';
import { useSecondCore } from '../dist/node/src/second-core.js';
import { best, inFolder, measure, peer } from './processes.js';
import { table, verdict } from './report.js';

const [ROWS, COLUMNS] = [20_000, 500];

export async function run() {
  const x = dense(COLUMNS, ROWS, Random.seeded(1, 'kernels').normals(ROWS * COLUMNS));
  const products = gram(x);
  const [tall, square] = [new Matrix(toRows(x)).transpose(), new Matrix(toRows(products))];
  const numpy = await inFolder((path) => {
    writeFileSync(path('x'), x.data);
    return JSON.parse(measure([...peer('kernels.py'), path('x'), COLUMNS], { threads: 1 }).stdout);
  });
  const ours = { gram: best(() => gram(x), 7), eigen: best(() => symmetricEigen(products), 7) };
  const library = {
    gram: best(() => tall.transpose().mmul(tall), 1),
    eigen: best(() => new EigenvalueDecomposition(square, { assumeSymmetric: true }), 3),
  };
  const plain = {
    gram: best(() => plainProduct(x, x, true), 2),
    eigen: best(() => eigenOf(plainReduction(products)), 3),
  };
  const top = best(() => topEigen(products, () => 3), 7);
  useSecondCore();
  gram(x);
  await sleep(500);
  const helped = best(() => gram(x), 7);
  offerHelper(() => undefined);

  const row = table('Kernels, in ms', 'task', 'fedslice', 'without WebAssembly', 'ml-matrix', 'NumPy');
  const ms = (seconds) => (1000 * seconds).toFixed(0);
  row('Gram, 20,000 x 500, one thread', ...[ours, plain, library, numpy].map((times) => ms(times.gram)));
  row('the same, two threads', ms(helped), '', '', '');
  row('Eigenproblem, 500 x 500', ...[ours, plain, library, numpy].map((times) => ms(times.eigen)));
  row('the same, all values and 3 vectors', ms(top), '', '', '');
  const atLeast = (label, ratio, target) =>
    verdict(label, ratio.toPrecision(3), `at least ${target}`, ratio >= target);
  return [
    atLeast('Gram against ml-matrix', library.gram / ours.gram, 25),
    atLeast('Gram against NumPy', numpy.gram / ours.gram, 0.4),
    atLeast('eigenproblem against ml-matrix', library.eigen / ours.eigen, 8),
  ].every(Boolean);
}
