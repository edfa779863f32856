import { InputError } from '../../base/errors.js';
import { rowsWithValue } from '../../data/cells.js';
import type { Dataset } from '../../data/dataset.js';
import { inQuarter, QUARTERS } from '../../data/quarters.js';
import type { Table } from '../../data/table.js';
import { loadMethods } from '../../methods/registry.js';
import { inPopulationsOf } from '../../model/members.js';
import { checkModel } from '../../model/model-file.js';
import type { Model } from '../../model/model.js';
import { MIN_TRAINING_ROWS } from '../../model/predict.js';
import { asTable } from '../../model/scores.js';
import { recordedOptions, type FitOptions } from '../options.js';
import { assemble, fit, participants, type Assembly } from '../simulate.js';
import type { CheckedOptions } from '../typed.js';
import { ALONE_METHODS, optionsAlone } from './alone.js';
import { lossesOf, mean } from './losses.js';
import { quarterOf } from './quarter.js';

/** Whether joining was worth it for one site. It describes that site's rows, and is for that site alone. */
export interface Comparison {
  site: string;
  /** The rows that were scored. No direction and no link had seen them. */
  rows: number;
  /** The root mean squared error of a numeric response, the Brier score of classes, or else the share of variance that the scores leave. */
  measure: 'rmse' | 'brier' | 'unexplained';
  /** The error with the federated directions. */
  together: number;
  /** With the site's own; null if it could fit none. */
  alone: number | null;
  /** With no direction: the site's own mean. */
  baseline: number;
  /** The better of the two that the site has without joining. It is `baseline` if its own fit failed or found nothing. */
  against: 'alone' | 'baseline';
  /** `together` compared with `against`. It is `unclear` within two standard errors of the paired losses. */
  verdict: 'better' | 'worse' | 'unclear';
  /** Why `alone` is null. */
  failure?: string;
}

interface Losses {
  together: number[];
  baseline: number[];
  alone: number[] | InputError;
  /** Whether the site's own fit has a direction. */
  found: boolean;
}

/** Each population keeps its own mean response. */
function withoutDirections({ populations, ...model }: Model): Model {
  const groups = populations?.groups.map(({ level, rows }) => ({ level, rows, dimension: 0 })) ?? [];
  return {
    ...model,
    dimension: 0,
    directions: [],
    stability: undefined,
    link: undefined,
    expansion: undefined,
    classMeans: undefined,
    transitions: undefined,
    populations: populations && { column: populations.column, groups },
  };
}

async function trialLosses(trial: Model, table: Table, signal?: AbortSignal): Promise<Losses> {
  const quarter = quarterOf(trial);
  if (quarter === undefined)
    throw new InputError(
      'bad-model',
      'The model has seen every row, so none can judge it. Use a trial, fitted with holdOut.',
    );
  const out = inQuarter(table.rowCount, quarter);
  const { populations } = trial;
  const [training, rest] = [0, 1].map((wanted) =>
    rowsWithValue(
      rowsWithValue(
        table.filter((row) => out[row] === wanted),
        trial.response,
      ),
      populations?.column ?? null,
    ),
  );
  // A row can be scored only where the site has enough of its population for a link.
  const held = populations ? inPopulationsOf(populations, rest, training, MIN_TRAINING_ROWS) : rest;
  const losses = (model: Model): number[] =>
    held.rowCount > 0 ? lossesOf(model, trial, { training, held }) : [];
  await loadMethods([trial.method, ...ALONE_METHODS]);
  const known = { together: losses(trial), baseline: losses(withoutDirections(trial)) };
  try {
    const own = await fit(training, { ...optionsAlone(trial), signal });
    return { ...known, alone: losses(own), found: own.dimension > 0 };
  } catch (error) {
    if (error instanceof InputError) return { ...known, alone: error, found: false };
    throw error;
  }
}

function verdictOn(together: readonly number[], other: readonly number[]): Comparison['verdict'] {
  const gains = other.map((loss, i) => loss - together[i]);
  const gain = mean(gains);
  const error = Math.sqrt(mean(gains.map((value) => (value - gain) ** 2)) / (gains.length - 1));
  // Two fits of the same direction differ by rounding, with almost no spread.
  if (!(Math.abs(gain) > 2 * error + 1e-9 * mean(other))) return 'unclear';
  return gain > 0 ? 'better' : 'worse';
}

function comparisonOf(site: string, { responseType }: Model, parts: readonly Losses[]): Comparison {
  const [together, baseline] = [
    parts.flatMap((part) => part.together),
    parts.flatMap((part) => part.baseline),
  ];
  if (together.length === 0)
    throw new InputError('too-few-rows', `No held-out row of ${site} has a response.`);
  const failure = parts.map(({ alone }) => alone).find((alone) => alone instanceof InputError);
  const alone = failure ? undefined : parts.flatMap((part) => part.alone as number[]);
  // An own fit that is worse than the mean is too easy to beat.
  const useful = alone && parts.some(({ found }) => found) && mean(alone) < mean(baseline);
  const measure = responseType === 'number' ? 'rmse' : responseType === 'classes' ? 'brier' : 'unexplained';
  const error = (losses: readonly number[]): number =>
    measure === 'rmse'
      ? Math.sqrt(mean(losses))
      : mean(losses) / (measure === 'brier' ? 1 : mean(baseline) || 1);
  return {
    site,
    rows: together.length,
    measure,
    together: error(together),
    alone: alone ? error(alone) : null,
    baseline: error(baseline),
    against: useful ? 'alone' : 'baseline',
    verdict: verdictOn(together, useful ? alone : baseline),
    ...(failure && { failure: failure.message }),
  };
}

/**
 * Scores a trial, which is a model fitted with `holdOut`, on the rows that one site kept out of it.
 *
 * @param data the site's whole table, with its rows in the order that they had in the fit.
 */
export async function scoreTrial(trial: Model, data: Dataset): Promise<Comparison> {
  const table = asTable(checkModel(trial), data, 'the data', trial.response ?? undefined);
  return comparisonOf(table.name, trial, [await trialLosses(trial, table)]);
}

export async function crossValidate(assembly: Assembly): Promise<Comparison[]> {
  const { plan, run, schema } = assembly;
  const { siteColumn, exclude = [], holdOut } = plan.settings;
  if (holdOut !== undefined)
    throw new InputError(
      'bad-option',
      'A comparison holds out every quarter in turn, so it takes no holdOut.',
    );
  if (plan.earlier) throw new InputError('bad-option', 'A comparison fits afresh, so it takes no resume.');
  const sites = participants(assembly);
  const options: FitOptions = {
    ...recordedOptions(plan),
    ...run,
    method: plan.method.name,
    response: schema.response?.name,
    // The sites are already split and chosen.
    ...{
      siteColumn: undefined,
      exclude: [...exclude, siteColumn ?? []].flat(),
      minSiteRows: 2,
      masks: false,
    },
  };
  const trials: Model[] = [];
  const parts = sites.map((): Losses[] => []);
  for (let quarter = 1; quarter <= QUARTERS; quarter++) {
    const trial = await fit(sites, { ...options, holdOut: quarter });
    trials.push(trial);
    for (const [i, site] of sites.entries()) parts[i].push(await trialLosses(trial, site, run.signal));
  }
  return sites.map(({ name }, i) => comparisonOf(name, trials[0], parts[i]));
}

/**
 * Gives each site of a simulation its held-out error with the federated directions, and with its own alone.
 * It takes the arguments of `fit`, and runs four trials, so that each row is held out once.
 */
export async function compare<const Given extends FitOptions = FitOptions>(
  data: Dataset | readonly Dataset[],
  options?: CheckedOptions<Given>,
): Promise<Comparison[]> {
  return crossValidate(assemble(data, options));
}
