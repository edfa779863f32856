import { counted, InputError } from '../../../base/errors.js';
import { range } from '../../../base/lists.js';
import { monomialCount } from '../../../math/bases/monomials.js';
import { dense, row, rowRange, toRows, type Dense } from '../../../math/linalg/dense.js';
import { symmetricEigen } from '../../../math/linalg/eigen.js';
import { gram, multiply } from '../../../math/linalg/products.js';
import { norm } from '../../../math/linalg/vector.js';
import type { Estimate, FitContext } from '../../../toolkit/method.js';
import { refuseOption } from '../../../toolkit/options.js';
import { testInTurn, type DimensionTest } from '../../../toolkit/selectors/tests.js';
import { whiten } from '../../../toolkit/whitening.js';
import { responseBasis } from './basis.js';
import { descend, type Descent } from './descent.js';
import { residualTest } from './dimension.js';
import { evaluate, evaluationLength, type Evaluation, type IndexProblem } from './evaluation.js';
import type { CssOptions } from './options.js';
import { chooseStart, quadraticKernel, ROWS_PER_TERM, slopeKernel } from './start.js';

const MAX_COLUMNS = 100;
const MAX_TESTED_DIMENSION = 3;
/** The numbers that a site sends in one evaluation. */
const MAX_EVALUATION = 300_000;

export interface CssDiagnostics extends Pick<Descent, 'iterations' | 'losses'> {
  start: NonNullable<CssOptions['start']>;
  tests?: DimensionTest[];
}

function checkOptions({ columns, response }: FitContext, options: CssOptions): void {
  const { basis, corrected } = options;
  const forbid = (names: (keyof CssOptions)[], needs: string): void => {
    const name = names.find((each) => options[each] !== undefined);
    if (name) refuseOption(`The option "${name}" needs ${needs}.`);
  };
  if (basis !== 'pir') forbid(['responseDegree'], 'basis=pir');
  if (basis !== 'kir') forbid(['bandwidth'], 'basis=kir');
  if (basis === 'ols' || basis === 'pir') forbid(['slices', 'cuts'], 'basis=sir or basis=kir');
  if (!corrected) forbid(['degree', 'start', 'maxIterations'], 'corrected=true');
  if (options.cuts) forbid(['slices'], 'equal slices, so leave out "cuts"');
  if (response?.type === 'classes') {
    if (basis !== 'sir') refuseOption(`basis=${basis} needs a numeric response. Set basis=sir.`);
    forbid(['slices'], 'a numeric response');
  }
  if (columns.length > MAX_COLUMNS) {
    throw new InputError(
      'too-large',
      `css takes at most ${MAX_COLUMNS} columns, and there are ${columns.length}. Name fewer features, or use sir or fedssir.`,
    );
  }
}

/** Why this many directions cannot be fitted, if they cannot. */
function obstacle(problem: IndexProblem, dimension: number): InputError | undefined {
  const features = problem.response.weights.length;
  if (dimension > features) {
    return new InputError(
      'too-many-directions',
      `Asked for ${dimension} directions, but this basis of the response gives at most ${features}. ` +
        'Ask for fewer, or for more slices, a higher responseDegree or another basis.',
    );
  }
  const polynomial = `A polynomial of degree ${problem.degree} in ${counted(dimension, 'direction')}`;
  const remedy = 'Lower the degree or the dimension.';
  const rows = ROWS_PER_TERM * monomialCount(dimension, problem.degree);
  if (problem.total < rows)
    return new InputError('too-few-rows', `${polynomial} needs ${rows} rows. ${remedy}`);
  if (evaluationLength(problem, dimension) <= MAX_EVALUATION) return undefined;
  return new InputError('too-large', `${polynomial} has too many moments with these columns. ${remedy}`);
}

/** The fit at the fewest directions that the tests do not reject. */
async function testedFit(
  context: FitContext,
  problem: IndexProblem,
  steps: { fitAt: (dimension: number) => Promise<Descent>; tested: Dense; level: number },
): Promise<{ descent: Descent; tests: DimensionTest[] }> {
  const { fitAt, tested, level } = steps;
  let last = 0;
  while (last < MAX_TESTED_DIMENSION && !obstacle(problem, last + 1)) last++;
  const most = Math.min(problem.whitening.length, tested.rows, last + 1);
  const fits: Descent[] = [];
  const { dimension, tests } = await testInTurn({ most, accepts: (pValue) => pValue > level }, async (k) => {
    fits[k] = await fitAt(k);
    return residualTest(context, problem, fits[k].best, tested);
  });
  if (dimension <= last) return { descent: fits.at(dimension) ?? (await fitAt(dimension)), tests };
  const refusal = obstacle(problem, dimension);
  if (refusal && last === 0) throw refusal;
  const reason = refusal?.message ?? 'Set the dimension to fit more, or raise the degree.';
  context.notice(`The tests ask for more than ${counted(last, 'direction')}, but stop there. ${reason}`);
  return { descent: fits[last], tests };
}

export async function fit(context: FitContext, options: CssOptions): Promise<Estimate<CssDiagnostics>> {
  checkOptions(context, options);
  const { federation, columns, rows: total, dimension } = context;
  const { corrected } = options;
  const { response, tested, target } = await responseBasis(context, options);
  const whitening = await whiten(context);
  const whitened = { columns, total, whitening: toRows(whitening) };
  const problem = { ...whitened, response, degree: corrected ? (options.degree ?? 3) : 1 };
  const refusal = dimension === 'auto' ? undefined : obstacle(problem, dimension);
  if (refusal) throw refusal;
  const start = corrected ? chooseStart(context, options.start, whitening.rows) : 'classical';

  const origin = await evaluate(federation, problem, dense(0, whitening.rows));
  const evaluateAt = (directions: Dense): Promise<Evaluation> =>
    directions.rows === 0 ? Promise.resolve(origin) : evaluate(federation, problem, directions);
  const startingAxes = async (): Promise<Dense> => {
    if (start === 'classical') return symmetricEigen(gram(origin.cross)).vectors;
    context.stage('start');
    const kernel = start === 'opg' ? slopeKernel : quadraticKernel;
    return symmetricEigen(await kernel(context, { ...whitened, response: target })).vectors;
  };
  // The loss is on the standardised columns: on whitened ones it has worse minima.
  const scales = range(whitening.rows).map((a) => 1 / norm(row(whitening, a)));
  let axes: Dense | undefined;
  const fitAt = async (count: number): Promise<Descent> => {
    const first = count === 0 ? origin.directions : rowRange((axes ??= await startingAxes()), 0, count);
    context.stage(counted(count, 'direction'));
    const moves = corrected && count > 0 && count < whitening.rows;
    const descent = await descend(evaluateAt, first, scales, moves ? (options.maxIterations ?? 100) : 0);
    return moves ? descent : { ...descent, converged: true };
  };
  const { descent, tests } =
    dimension === 'auto'
      ? await testedFit(context, problem, { fitAt, tested, level: options.level })
      : { descent: await fitAt(dimension), tests: undefined };

  const { best, losses, iterations, converged } = descent;
  const diagnostics = { start, iterations, losses, ...(tests && { tests }) };
  if (best.directions.rows === 0)
    return { directions: dense(0, columns.length), eigenvalues: [], converged, diagnostics };
  // Only the span is estimated. The uncorrected kernel, confined to it, gives it ordered axes.
  const { values, vectors } = symmetricEigen(gram(multiply(best.directions, origin.cross)));
  return {
    directions: multiply(multiply(vectors, best.directions), whitening),
    eigenvalues: values.map((value) => Math.max(0, value)),
    converged,
    diagnostics,
  };
}
