import { counted, InputError, listNames } from '../../../base/errors.js';
import { rankFactor } from '../../../math/linalg/cholesky.js';
import { usedColumns } from '../../../math/linalg/columns.js';
import { dense, row, submatrix, tabulate } from '../../../math/linalg/dense.js';
import { RANK_TOLERANCE } from '../../../math/linalg/eigen.js';
import { argmax } from '../../../math/linalg/vector.js';
import { covarianceRows } from '../../../statistics/covariance.js';
import type { Estimate, FitContext } from '../../../toolkit/method.js';
import { refuseOption } from '../../../toolkit/options.js';
import { leastScore } from '../../../toolkit/tune.js';
import { combinedDesign, plainDesign, type Design } from '../shared/lasso/design.js';
import { checkedSlices, lassoSirEstimate, type LassoSirDiagnostics } from '../shared/lasso/estimate.js';
import { FINAL_TOLERANCE, informationCriterion, scoredPath, unexplained } from '../shared/lasso/path.js';
import {
  rowsAt,
  together,
  workingSetLasso,
  type LazyLasso,
  type SparseFit,
  type Task,
} from '../shared/lasso/working-set-lasso.js';
import type { TwoStageOptions } from './options.js';

export interface TwoStageDiagnostics extends LassoSirDiagnostics {
  /** Of each selected feature. */
  firstStage: { column: string; instruments: string[]; explained: number }[];
}

/** An instrument this closely correlated with a feature is that feature. */
const SAME = 1 - 1e-10;

interface FirstStage extends SparseFit {
  /** The share of the feature's variance that its instruments explain. */
  explained: number;
}

/** One standardised feature's lasso on the instruments. */
function* firstStage(lasso: LazyLasso, rows: number, kind: 'bic' | 'ebic'): Task<FirstStage> {
  const { target } = lasso;
  const closest = argmax(target.map(Math.abs));
  if (Math.abs(target[closest]) > SAME)
    return { support: [closest], values: [Math.sign(target[closest])], converged: true, explained: 1 };
  const best = leastScore(yield* scoredPath(lasso, rows, informationCriterion(kind, lasso, 1, rows)));
  const fit = yield* workingSetLasso(lasso, best.value, best.fit, FINAL_TOLERANCE);
  return { ...fit, explained: 1 - (yield* unexplained(lasso, 1, fit)) };
}

function checkOptions({ instruments, dimension }: FitContext, options: TwoStageOptions): void {
  if (!options.instruments)
    refuseOption(
      'two-stage-lasso-sir needs instruments. Name them, as in instruments=z1,z2, or use lasso-sir.',
    );
  if (instruments.length === 0)
    throw new InputError(
      'bad-data',
      'No usable instrument is left: each is constant or nearly so, mostly missing, or a copy. Name others.',
    );
  if (options.selector !== 'fitted' && dimension !== 'auto')
    refuseOption('The option "selector" chooses the dimension, but that is given. Leave one out.');
}

function checkRelevance(context: FitContext, stages: readonly FirstStage[]): void {
  const unpredicted = context.columns.filter((j) => stages[j].support.length === 0);
  const remedy = 'Add instruments; a feature that is unrelated to the noise can be its own.';
  if (unpredicted.length === stages.length)
    throw new InputError('bad-data', `The instruments predict none of the features. ${remedy}`);
  if (unpredicted.length > 0)
    context.notice(
      `The instruments do not predict ${counted(unpredicted.length, 'feature')}, which therefore cannot be selected: ` +
        `${listNames(unpredicted.map((j) => context.names[j]))}. ${remedy}`,
    );
}

/** Says so if the lasso had a free choice between features whose fitted values are collinear. */
async function checkIdentified(context: FitContext, fitted: Design, selected: number[]): Promise<void> {
  const { scales } = fitted;
  const others = context.columns.filter((j) => scales[j] > 0 && !selected.includes(j));
  const rows = await fitted.run(rowsAt(fitted.covariances, selected));
  const correlation = (a: number, j: number): number => rows[a][j] / (scales[selected[a]] * scales[j]);
  const among = tabulate(selected.length, selected.length, (a, b) => correlation(a, selected[b]));
  const twin = others.some((j) => selected.some((_, a) => Math.abs(correlation(a, j)) > 1 - 1e-9));
  if (twin || rankFactor(among, RANK_TOLERANCE).rows < selected.length - context.redundantLevels)
    context.notice(
      'The instruments cannot tell some selected features from others, so their loadings are not identified. Add instruments.',
    );
}

export async function fit(
  context: FitContext,
  options: TwoStageOptions,
): Promise<Estimate<TwoStageDiagnostics>> {
  checkOptions(context, options);
  const slicing = await checkedSlices(context, options);
  const { federation, columns, instruments, rows, names } = context;

  context.stage('first stage');
  const direct = plainDesign(context, instruments);
  const [covariance, sums] = await Promise.all([
    direct.wholeCovariance(),
    federation.sum(covarianceRows, { columns: instruments, of: columns, total: rows }),
  ]);
  const cross = dense(columns.length, instruments.length, sums);
  const lassos = columns.map((j) => ({
    rows: direct.covariances,
    target: row(cross, j),
    weights: direct.scales,
  }));
  const stages = await direct.run(
    together(lassos.map((lasso) => firstStage(lasso, rows, options.firstStageTune))),
  );
  checkRelevance(context, stages);

  // From here on, only the instruments that predict something are summed.
  const used = [...new Set(stages.flatMap(({ support }) => support))].sort((i, j) => i - j);
  const fitted = combinedDesign(
    context,
    used.map((i) => instruments[i]),
    submatrix(covariance, used),
    stages.map((stage) => ({ ...stage, support: stage.support.map((i) => used.indexOf(i)) })),
  );
  const judge = { fitted, instruments: direct, covariates: plainDesign(context, columns) }[options.selector];
  const estimate = await lassoSirEstimate(context, options, slicing, fitted, judge);

  const selected = usedColumns(estimate.directions);
  await checkIdentified(context, fitted, selected);
  return {
    ...estimate,
    converged: estimate.converged && stages.every((stage) => stage.converged),
    diagnostics: {
      ...estimate.diagnostics,
      firstStage: selected.map((j) => ({
        column: names[j],
        instruments: stages[j].support.map((i) => names[instruments[i]]),
        explained: stages[j].explained,
      })),
    },
  };
}
