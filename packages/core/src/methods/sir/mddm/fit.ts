import { counted, InputError } from '../../../base/errors.js';
import { range } from '../../../base/lists.js';
import { pickColumns, spreadOver, usedColumns } from '../../../math/linalg/columns.js';
import { dense, fromRows, pickRows, submatrix, transpose, type Dense } from '../../../math/linalg/dense.js';
import { multiply } from '../../../math/linalg/products.js';
import { clamp, descendingOrder, sum } from '../../../math/linalg/vector.js';
import { sparseEigen, sparseEigenpairs } from '../../../math/solvers/sparse-eigen.js';
import { checkRank, covariance } from '../../../toolkit/covariance.js';
import type { Estimate, FitContext } from '../../../toolkit/method.js';
import { refuseOption } from '../../../toolkit/options.js';
import type { Tuning } from '../../../toolkit/tune.js';
import {
  MAX_IMPORTANCES,
  noDirections,
  rowSquares,
  unitScores,
  type Importance,
} from '../shared/loadings.js';
import { testDimension, type RankTest } from './dimension.js';
import { landmarkSums } from './landmark-statistics.js';
import { placeLandmarks } from './landmarks.js';
import type { MddmOptions } from './options.js';
import { chooseSparsity, MAX_SPARSITY } from './sparsity.js';

export interface MddmDiagnostics {
  landmarks: number;
  importance: Importance[];
  rankTests?: RankTest[];
  sparsity?: number;
  iterations?: number;
  tuning?: Tuning;
}

/** The sparsity at which K is tested, before the elbow is known. */
const PILOT_SPARSITY = 10;
const ROWS_PER_COLUMN = 4;

function checkSizes({ columns, rows, dimension }: FitContext, { sparsity, form }: MddmOptions): void {
  checkRank(dimension, columns.length);
  if (sparsity === 'auto') return;
  if (sparsity > columns.length)
    refuseOption(
      `The sparsity is ${sparsity}, but the fit has only ${counted(columns.length, 'usable column')}. Lower it.`,
    );
  if (form === 'generalized' && sparsity >= rows - 1)
    refuseOption(
      `A sparsity of ${sparsity} would fit any response of ${counted(rows, 'row')} exactly. Lower it.`,
    );
}

/** The largest entries on the diagonal of M: how far each column's mean moves with the responses. */
function importanceOf({ names }: FitContext, factor: Dense): Importance[] {
  const scores = rowSquares(transpose(factor));
  return descendingOrder(scores)
    .slice(0, MAX_IMPORTANCES)
    .map((j) => ({ column: names[j], score: scores[j] }));
}

export async function fit(context: FitContext, options: MddmOptions): Promise<Estimate<MddmDiagnostics>> {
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
  const pilotPairs = sparseEigenpairs(kernel, { ...settings, sparsity: pilot });
  const { dimension, tests } =
    context.dimension === 'auto'
      ? await testDimension(pilotPairs, factor, variances, { rows, level })
      : { dimension: context.dimension, tests: undefined };
  const common = {
    landmarks: landmarks.counts.length,
    rankTests: tests,
    importance: importanceOf(context, factor),
  };
  if (dimension === 0) return noDirections(context, common);

  const all = sizes.map((size) => {
    const pairs = sparseEigen(kernel, dimension, { ...settings, sparsity: size });
    return { sparsity: size, pairs, directions: fromRows(pairs.map(({ vector }) => vector)) };
  });
  const candidates = all.filter(({ pairs }) => pairs.length === dimension);
  if (candidates.length === 0) {
    const most = Math.max(...all.map(({ pairs }) => pairs.length));
    throw new InputError(
      'too-many-directions',
      `Asked for ${counted(dimension, 'direction')}, but the columns and ${common.landmarks} landmarks of the response give only ${most}. Ask for fewer.`,
    );
  }
  const used = usedColumns(fromRows(candidates.flatMap(({ pairs }) => pairs.map(({ vector }) => vector))));
  const usedMetric = metric ? submatrix(metric, used) : (await covariance(context, used)).matrix;
  const search = { candidates, columns: used, factor: pickColumns(factor, used), metric: usedMetric };
  const { best, tuning } = await chooseSparsity(context, landmarks, search);
  const { pairs, directions } = candidates[best];
  const unit = unitScores(pickColumns(directions, used), usedMetric);
  // A later local optimum can beat an earlier one.
  const order = descendingOrder(pairs.map(({ value }) => value));
  return {
    directions: spreadOver(pickRows(unit, order), used, columns.length),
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
