import type { Schema } from '../data/schema.js';
import { InputError } from '../errors.js';
import { Aggregator } from '../federation/aggregator.js';
import type { SumJournal, Transport } from '../federation/federation.js';
import { toRows } from '../linalg/dense.js';
import { argmax, range } from '../linalg/vector.js';
import type { Estimate } from '../methods/method.js';
import { MODEL_FORMAT, parseModel, type Model } from '../model/model.js';
import type { SiteRules } from '../site/site-job.js';
import type { FitOptions, FitPlan } from './options.js';
import { prepare, PREPARATION_STATISTICS, type Prepared } from './prepare.js';

/** What a site may be asked in this fit. */
export function siteRules({ method, settings }: FitPlan): Omit<SiteRules, 'masks'> {
  return {
    statistics: [...PREPARATION_STATISTICS, ...method.statistics],
    minGroupRows: settings.minGroupRows,
    fedsvd: settings.aggregation === 'fedsvd',
  };
}

/** Signs fixed, in the columns' own units, and in the order of the schema. */
function modelColumns(
  { features }: Prepared,
  estimate: Estimate,
): Pick<Model, 'features' | 'directions' | 'center' | 'scale' | 'selected'> {
  const order = range(features.length).sort((i, j) => features[i].index - features[j].index);
  const directions = toRows(estimate.directions).map((loadings) => {
    // Of loadings that are equal but for rounding, the first by name sets the sign.
    const sign = Math.sign(loadings[argmax(loadings.map((value, j) => Math.abs(value) * (1 - 1e-9 * j)))]);
    return order.map((j) => (loadings[j] === 0 ? 0 : (sign * loadings[j]) / features[j].scale));
  });
  const names = order.map((j) => features[j].name);
  return {
    features: names,
    directions,
    center: order.map((j) => features[j].mean),
    scale: order.map((j) => features[j].scale),
    selected: names.filter((_, j) => directions.some((direction) => direction[j] !== 0)),
  };
}

export function checkResponseType({ method }: FitPlan, { response }: Schema): void {
  if (!response?.levels || method.responses.includes('classes')) return;
  throw new InputError(
    'bad-data',
    `${method.name} needs a numeric response, but "${response.name}" has classes. Use save.`,
  );
}

interface RunContext extends Pick<FitOptions, 'signal' | 'onProgress'> {
  /** Those given before the fit began. */
  notices: readonly string[];
  journal?: SumJournal;
}

/** The coordinator's whole part in a fit, over any transport. */
export async function runFit(
  transport: Transport,
  schema: Schema,
  plan: FitPlan,
  { notices: earlier, signal, onProgress, journal }: RunContext,
): Promise<Model> {
  checkResponseType(plan, schema);
  const { method, methodOptions, settings, seed } = plan;
  const notices = [...earlier];
  const notice = (message: string): void => void notices.push(message);
  let stage = 'means and scales';
  const federation: Aggregator = new Aggregator(transport, {
    signal,
    journal,
    onRound: () => onProgress?.({ stage, round: federation.rounds, bytes: federation.bytes }),
  });
  if (federation.sites === 2)
    notice("With two sites, each can subtract its own part from a sum and learn the other's.");

  const prepared = await prepare({ federation, plan, notice }, schema);
  const { rows, features, response, redundantLevels, categories } = prepared;
  const estimate = await method.fit(
    {
      federation,
      rows,
      columns: range(features.length),
      names: features.map(({ name }) => name),
      scales: features.map(({ scale }) => scale),
      redundantLevels,
      pooling: methodOptions.pooling,
      response,
      dimension: settings.dimension,
      aggregation: settings.aggregation,
      minGroupRows: settings.minGroupRows,
      seed,
      notice,
      stage: (name) => void (stage = name),
    },
    methodOptions,
  );
  if (!estimate.converged) notice('The fit stopped at its limit of iterations before it converged.');
  if (!estimate.directions.data.every(Number.isFinite))
    throw new Error(`${method.name} gave directions that are not finite.`);

  const model: Model = {
    format: MODEL_FORMAT,
    method: method.name,
    options: { ...methodOptions, ...settings },
    seed,
    response: schema.response?.name ?? null,
    responseType: response?.type ?? null,
    categories,
    dimension: estimate.directions.rows,
    ...modelColumns(prepared, estimate),
    eigenvalues: Array.from(estimate.eigenvalues),
    sites: federation.sites,
    rows,
    diagnostics: {
      converged: estimate.converged,
      rounds: federation.rounds,
      bytes: federation.bytes,
      notices,
      ...estimate.diagnostics,
    },
  };
  // The caller gets exactly what a saved model would give back.
  return parseModel(JSON.stringify(model));
}
