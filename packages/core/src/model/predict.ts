import { counted, InputError } from '../base/errors.js';
import { range } from '../base/lists.js';
import { compareLevels, numbersOf, rowsWithValue, spelledLevels } from '../data/cells.js';
import type { Dataset, Rows } from '../data/dataset.js';
import { levelCodes } from '../data/encode.js';
import { levelName } from '../data/schema.js';
import { whole } from '../data/series/series.js';
import type { Table } from '../data/table.js';
import { linkBasis } from '../math/bases/link-basis.js';
import { choleskySolve } from '../math/linalg/cholesky.js';
import { at, row, submatrix, tabulate, type Dense } from '../math/linalg/dense.js';
import { apply, combineRows, gram } from '../math/linalg/products.js';
import { argmax, argmin, center, clamp, dot, norm, sum } from '../math/linalg/vector.js';
import { ridgeFactor, ridgeProfile, RIDGES } from '../math/solvers/ridge.js';
import { FAMILIES } from '../math/special/families.js';
import type { ClassMeans } from './class-means.js';
import { responsesOf } from './describe.js';
import { noticeFarValues } from './far-values.js';
import { linkOf } from './link.js';
import { inPopulationsOf, membersOf } from './members.js';
import { checkModel } from './model-file.js';
import type { Model } from './model.js';
import type { Populations } from './populations.js';
import { classPrediction, predictByLink } from './predict-link.js';
import { predictRegression } from './predict-regression.js';
import { predictTransitions } from './predict-transitions.js';
import type { Prediction } from './prediction.js';
import { withOwnDirections } from './rebuild.js';
import { asTable, scoresOf, type ApplyOptions } from './scores.js';

/** The class whose mean scores lie nearest to each row's. */
export interface NearestMeans {
  type: 'nearest-mean';
  values: string[];
  classes: string[];
}

export const MIN_TRAINING_ROWS = 5;
const NO_DIRECTIONS = 'The model has no directions, so every row gets the same prediction.';

type Smoother = (target: Float64Array) => { values: number[]; held: number };

function spread(values: Float64Array): { mean: number; deviation: number } {
  return {
    mean: sum(values) / values.length,
    deviation: norm(center(values.slice())) / Math.sqrt(values.length) || 1,
  };
}

/**
 * Fits a smooth link on the training scores and evaluates it at the new ones. The ridge is chosen by marginal
 * likelihood, and a value beyond the training responses is moved to the nearest of them.
 */
function smoother(training: Dense, fresh: Dense): Smoother {
  const spreads = range(training.rows).map((k) => spread(row(training, k)));
  const [known, wanted] = [training, fresh].map((scores) =>
    linkBasis(scores.rows).evaluate(
      tabulate(
        scores.rows,
        scores.cols,
        (k, i) => (at(scores, k, i) - spreads[k].mean) / spreads[k].deviation,
      ),
    ),
  );
  const products = gram(known);
  return (target) => {
    const { mean, deviation } = spread(target);
    const z = target.map((value) => (value - mean) / deviation);
    const cross = apply(known, z);
    const { deviances } = ridgeProfile({ gram: products, cross, squares: dot(z, z) });
    const ridge = RIDGES[argmin(deviances)];
    const fitted = combineRows(wanted, choleskySolve(ridgeFactor(products, ridge), cross)).map(
      (value) => mean + deviation * value,
    );
    // No finite sample makes an outcome certain, so a chance stays half a row away from 0 and 1.
    const margin = target.every((value) => value === 0 || value === 1)
      ? 0.5 / (target.length + 1)
      : undefined;
    const [least, most] = margin
      ? [margin, 1 - margin]
      : [target.reduce((a, b) => Math.min(a, b)), target.reduce((a, b) => Math.max(a, b))];
    const values = Array.from(fitted, (value) => clamp(value, least, most));
    return { values, held: values.filter((value, i) => value !== fitted[i]).length };
  };
}

/** A link for each population, on its own scores. */
function populationSmoother(
  populations: Populations,
  tables: { training: Table; fresh: Table },
  scores: { training: Dense; fresh: Dense },
): Smoother {
  const [known, wanted] = [tables.training, tables.fresh].map((table) => membersOf(populations, table));
  const links = populations.groups.flatMap(({ level, dimension }, g) => {
    if (wanted[g].length === 0) return [];
    if (known[g].length < MIN_TRAINING_ROWS)
      throw new InputError(
        'too-few-rows',
        `Each population has its own link, which needs ${MIN_TRAINING_ROWS} rows, and ${tables.training.name} has fewer ` +
          `of ${levelName(populations.column, level)}. Train on more rows, or leave that population out.`,
      );
    const own = range(dimension);
    return {
      g,
      smooth: smoother(submatrix(scores.training, own, known[g]), submatrix(scores.fresh, own, wanted[g])),
    };
  });
  return (target) => {
    const all = { values: new Array<number>(scores.fresh.cols).fill(0), held: 0 };
    for (const { g, smooth } of links) {
      const { values, held } = smooth(Float64Array.from(known[g], (i) => target[i]));
      wanted[g].forEach((i, place) => (all.values[i] = values[place]));
      all.held += held;
    }
    return all;
  };
}

function trainingRows(table: Table, response: string, { onNotice }: ApplyOptions): Table {
  const kept = rowsWithValue(table, response);
  if (kept.rowCount < MIN_TRAINING_ROWS) {
    throw new InputError(
      'too-few-rows',
      `A link needs ${MIN_TRAINING_ROWS} rows with a value of ${response}, and ${table.name} has fewer.`,
    );
  }
  if (kept !== table)
    onNotice?.(
      `Left out ${counted(table.rowCount - kept.rowCount, 'row')} of ${table.name} without a value of ${response}.`,
    );
  return kept;
}

function nearestMeans({ classes, scores: means }: ClassMeans, scores: Dense): NearestMeans {
  const values = range(scores.cols).map((i) => {
    const nearness = means.map((mean) => -sum(mean.map((score, k) => (score - at(scores, k, i)) ** 2)));
    return classes[argmax(nearness)];
  });
  return { type: 'nearest-mean', values, classes };
}

/** Whether `predict` can do without rows to train on. */
export function predictsAlone(model: Model): boolean {
  return (model.regression ?? model.transitions ?? model.classMeans ?? linkOf(model)) !== undefined;
}

function noticeFirstResponse(model: Model, { onNotice }: ApplyOptions): void {
  if (responsesOf(model).length > 1)
    onNotice?.(`Of the model's responses, only the first, ${model.response}, is predicted.`);
}

function predictAlone(model: Model, table: Table, options: ApplyOptions): Prediction | NearestMeans {
  const { regression, transitions, classMeans, dimension } = model;
  const link = linkOf(model);
  if (regression) return predictRegression(model, regression, table, options);
  if (transitions) return predictTransitions(model, transitions, table, options);
  if (classMeans) return nearestMeans(classMeans, scoresOf(model, table, options));
  if (!link)
    throw new InputError(
      'bad-option',
      `This model holds no link of its own. Give the site's own rows, with ${model.response}, as train (--train).`,
    );
  noticeFirstResponse(model, options);
  if (dimension === 0) options.onNotice?.(NO_DIRECTIONS);
  return predictByLink(link, scoresOf(model, table, options), undefined, options);
}

/**
 * Predicts the response of `data` from the model's scores, through a link fitted on `train`: a site's own rows, with
 * their responses. If the model has a link, the site's starts from it, and departs as far as its rows bear out.
 */
export function predict(
  model: Model,
  data: Dataset | Rows,
  train: Dataset,
  options?: ApplyOptions,
): Prediction;
/** Without rows to train on, for a model with a `link`, `regression`, `transitions` or `classMeans`. */
export function predict(
  model: Model,
  data: Dataset | Rows,
  train?: undefined,
  options?: ApplyOptions,
): Prediction | NearestMeans;
export function predict(
  model: Model,
  data: Dataset | Rows,
  train?: Dataset,
  options: ApplyOptions = {},
): Prediction | NearestMeans {
  const { response, responseType, method, populations, transitions } = checkModel(model);
  const link = linkOf(model);
  if (response === null)
    throw new InputError('bad-model', `A model of ${method} has no response to predict. Use transform.`);
  if (train === undefined) {
    const rows = asTable(model, data, 'the data');
    const prediction = predictAlone(model, rows, options);
    noticeFarValues(model, rows, options);
    return prediction;
  }
  if (transitions && (transitions.priorState !== null || transitions.free.length > 0))
    options.onNotice?.(
      "A link sees only the scores, and no prior state or column in condition. For the model's own chances, leave out train (--train).",
    );
  noticeFirstResponse(model, options);
  const answered = trainingRows(asTable(model, train, 'the training data', response), response, options);
  const training = populations ? trainingRows(answered, populations.column, options) : answered;
  const table = asTable(model, data, 'the data');
  const rebuilt = withOwnDirections(model, table, () => training, options);
  const fresh = scoresOf(rebuilt, table, options);
  noticeFarValues(rebuilt, table, options);
  // Training rows of a population that is not asked for may have no directions here, and are of no use.
  const used = populations ? inPopulationsOf(populations, training, table) : training;
  const known = scoresOf(rebuilt, used, options);
  if (model.dimension === 0) options.onNotice?.(NO_DIRECTIONS);
  const given =
    link && (link.classes ? whole(levelCodes(used, response, link.classes)) : numbersOf(used, response));
  if (link && given?.every((value) => (link.classes ? value >= 0 : FAMILIES[link.family].holds(value))))
    return predictByLink(link, fresh, { scores: known, response: given }, options);
  const smooth = populations
    ? populationSmoother(populations, { training: used, fresh: table }, { training: known, fresh })
    : smoother(known, fresh);

  if (responseType === 'number') {
    const { values, held } = smooth(numbersOf(used, response));
    if (held > 0)
      options.onNotice?.(`Held ${counted(held, 'prediction')} to the range of the training responses.`);
    return { type: 'number', values };
  }
  const labels = spelledLevels(used, response);
  const classes = [...new Set(labels)].filter((label) => label !== undefined).sort(compareLevels);
  const chances = classes.map(
    (name) => smooth(Float64Array.from(labels, (label) => Number(label === name))).values,
  );
  return classPrediction(classes, chances);
}
