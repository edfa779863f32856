import { counted, InputError } from '../../../base/errors.js';
import { range } from '../../../base/lists.js';
import { pickColumns } from '../../../math/linalg/columns.js';
import {
  dense,
  pickRows,
  row,
  scaleRows,
  submatrix,
  transpose,
  type Dense,
} from '../../../math/linalg/dense.js';
import { congruence, multiply } from '../../../math/linalg/products.js';
import { clamp, descendingOrder, dot, sum } from '../../../math/linalg/vector.js';
import { sparseEigen, sparseEigenpairs } from '../../../math/solvers/sparse-eigen.js';
import { checkRank, covariance } from '../../../toolkit/covariance.js';
import type { Estimate, FitContext } from '../../../toolkit/method.js';
import { testDimension } from './dimension.js';
import { MAX_SPARSITY } from './elbow.js';
import { landmarkSums } from './landmark-statistics.js';
import { placeLandmarks } from './landmarks.js';
import type { MddmOptions } from './options.js';
import { chooseSparsity, directionsOn, unitScales, usedColumns } from './sparsity.js';

/** The sparsity at which K is tested, before the elbow is known. */
const PILOT_SPARSITY = 10;
const ROWS_PER_COLUMN = 4;
const MAX_IMPORTANCES = 50;

function checkSizes({ columns, rows, dimension }: FitContext, { sparsity, form }: MddmOptions): void {
  checkRank(dimension, columns.length);
  if (sparsity === 'auto') return;
  if (sparsity > columns.length)
    throw new InputError(
      'bad-option',
      `The sparsity is ${sparsity}, but the fit has only ${counted(columns.length, 'usable column')}. Lower it.`,
    );
  if (form === 'generalized' && sparsity >= rows - 1)
    throw new InputError(
      'bad-option',
      `A sparsity of ${sparsity} would fit any response of ${counted(rows, 'row')} exactly. Lower it.`,
    );
}

/** The largest entries on the diagonal of M: how far each column's mean moves with the responses. */
function importanceOf({ names }: FitContext, factor: Dense): { column: string; score: number }[] {
  const byColumn = transpose(factor);
  const scores = range(byColumn.rows).map((j) => dot(row(byColumn, j), row(byColumn, j)));
  return descendingOrder(scores)
    .slice(0, MAX_IMPORTANCES)
    .map((j) => ({ column: names[j], score: scores[j] }));
}

export async function fit(context: FitContext, options: MddmOptions): Promise<Estimate> {
  const { federation, columns, rows } = context;
  const { form, deflation, sparsity, maxIterations, level } = options;
  checkSizes(context, options);
  const landmarks = await placeLandmarks(context, options.landmarks);
  const { basis, weights, variances } = landmarks;
  context.stage('covariance');
  const [sums, metric] = await Promise.all([
    federation.sum(landmarkSums, { columns, total: rows, basis }),
    form === 'generalized' ? covariance(context, columns).then(({ matrix }) => matrix) : undefined,
  ]);
  const factor = multiply(weights, dense(weights.cols, columns.length, sums));
  const kernel = { values: new Float64Array(factor.rows).fill(1), vectors: factor };
  const settings = { metric, deflation, maxIterations };

  const widest = clamp(Math.floor(rows / ROWS_PER_COLUMN), 1, Math.min(columns.length, MAX_SPARSITY));
  const sizes = sparsity === 'auto' ? range(widest).map((i) => i + 1) : [sparsity];
  const pilot = sparsity === 'auto' ? Math.min(widest, PILOT_SPARSITY) : sparsity;
  const { dimension, tests } =
    context.dimension === 'auto'
      ? testDimension(sparseEigenpairs(kernel, { ...settings, sparsity: pilot }), {
          factor,
          variances,
          rows,
          level,
        })
      : { dimension: context.dimension, tests: undefined };
  const common = {
    landmarks: landmarks.counts.length,
    rankTests: tests,
    importance: importanceOf(context, factor),
  };
  if (dimension === 0)
    return { directions: dense(0, columns.length), eigenvalues: [], converged: true, diagnostics: common };

  const all = sizes.map((size) => ({
    sparsity: size,
    pairs: sparseEigen(kernel, dimension, { ...settings, sparsity: size }),
  }));
  const candidates = all.filter(({ pairs }) => pairs.length === dimension);
  if (candidates.length === 0) {
    const most = Math.max(...all.map(({ pairs }) => pairs.length));
    throw new InputError(
      'too-many-directions',
      `Asked for ${counted(dimension, 'direction')}, but the columns and ${common.landmarks} landmarks of the response give only ${most}. Ask for fewer.`,
    );
  }
  const used = usedColumns(columns, candidates);
  const search = {
    candidates,
    columns: used,
    factor: pickColumns(factor, used),
    metric: metric ? submatrix(metric, used) : (await covariance(context, used)).matrix,
  };
  const { best, tuning } = await chooseSparsity(context, landmarks, search);
  const scales = unitScales(congruence(directionsOn(candidates[best], used), search.metric));
  const { pairs } = candidates[best];
  // A later local optimum can beat an earlier one.
  const order = descendingOrder(pairs.map(({ value }) => value));
  return {
    directions: pickRows(scaleRows(directionsOn(candidates[best], columns), scales), order),
    eigenvalues: order.map((k) => pairs[k].value),
    converged: pairs.every(({ converged }) => converged),
    diagnostics: {
      ...common,
      sparsity: candidates[best].sparsity,
      iterations: sum(pairs.map(({ iterations }) => iterations)),
      tuning,
    },
  };
}
