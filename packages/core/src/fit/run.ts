import { range } from '../base/lists.js';
import { rolesOf } from '../data/roles.js';
import type { RowSource } from '../data/rows/row-source.js';
import { SiteRows } from '../data/rows/site-rows.js';
import type { Schema } from '../data/schema.js';
import { toRows } from '../math/linalg/dense.js';
import { namedExpansion } from '../model/expansion.js';
import { MODEL, parseModel } from '../model/model-file.js';
import type { Model } from '../model/model.js';
import { ownUnits, populationsInOwnUnits, signOf } from '../model/own-units.js';
import { Aggregator } from '../protocol/aggregator.js';
import type { Federation, JobFederation, SumJournal, Transport } from '../protocol/federation.js';
import { CountTally } from '../site/pooled-counts.js';
import { maskedBlock } from '../statistics/fedsvd.js';
import type { Estimate, FitContext } from '../toolkit/method.js';
import { outdatedCheck, storedLink, withLink } from './link.js';
import { HOLDS_ROWS, keepsRows, refuseRows } from './local.js';
import { recordedOptions, type ExactPlan, type FitOptions, type FitPlan } from './options.js';
import type { Outcome } from './outcome.js';
import { prepareResumed } from './prepare-resumed.js';
import { frameOf, prepare } from './prepare.js';
import { runPrivate } from './private.js';
import { checkResponseType } from './site-rules.js';
import { saveState, signedRows } from './state.js';

/** Signs fixed, in the columns' own units, and in the order of the schema. */
function modelColumns(
  features: Outcome['features'],
  estimate: Estimate,
  schema: Schema,
): Pick<
  Model,
  'features' | 'directions' | 'center' | 'scale' | 'selected' | 'stability' | 'expansion' | 'populations'
> {
  const order = range(features.length).sort((i, j) => features[i].index - features[j].index);
  const directions = toRows(estimate.directions).map((loadings) => ownUnits(loadings, features, order));
  const names = order.map((j) => features[j].name);
  const expansion =
    estimate.expansion &&
    namedExpansion(
      estimate.expansion,
      features.map(({ name }) => name),
    );
  const inputs = new Set(expansion?.weights.length ? expansion.inputs : []);
  const used = range(names.length).filter(
    (j) => inputs.has(names[j]) || directions.some((direction) => direction[j] !== 0),
  );
  return {
    features: names,
    directions,
    center: order.map((j) => features[j].mean),
    scale: order.map((j) => features[j].scale),
    selected: used.map((j) => names[j]),
    stability: estimate.stability && used.map((j) => estimate.stability?.get(order[j]) ?? 0),
    expansion,
    populations: estimate.populations && populationsInOwnUnits(estimate.populations, features, order),
    ...estimate.fields?.({ order, signs: toRows(estimate.directions).map(signOf), schema }),
  };
}

function scoreSigns({ expansion, directions }: Estimate): number[] {
  return (expansion?.weights ?? toRows(directions)).map(signOf);
}

/** With the classes' names, and the signs that the model gives its scores. */
function namedClassMeans(estimate: Estimate, { response }: Schema): Model['classMeans'] {
  const [{ classMeans }, levels] = [estimate, response?.levels];
  if (!classMeans || !levels) return undefined;
  const signs = scoreSigns(estimate);
  return {
    classes: classMeans.classes.map((code) => levels[code]),
    scores: classMeans.scores.map((scores) => scores.map((score, k) => signs[k] * score)),
  };
}

export interface RunContext extends Pick<FitOptions, 'signal' | 'onProgress'> {
  /** Those given before the fit began. */
  notices: readonly string[];
  journal?: SumJournal;
  /** The rows, if they are one table in this process. */
  local?: RowSource;
  /** The sites whose release cannot fit a link. */
  withoutLinks?: () => Promise<string[]>;
  /** Whether some database in this process has given aggregates alone. */
  unread?: () => boolean;
}

/** What the caller knows of the sites. */
type Sites = Pick<RunContext, 'local' | 'withoutLinks' | 'unread'>;

async function runExact(
  federation: Federation,
  schema: Schema,
  plan: ExactPlan,
  { notice, stage }: Pick<FitContext, 'notice' | 'stage'>,
  { local, withoutLinks, unread }: Sites,
): Promise<Outcome> {
  const { method, methodOptions, settings, seed } = plan;
  if (federation.sites === 2)
    notice("With two sites, each can subtract its own part from a sum and learn the other's.");

  const preparation = { federation, plan, notice };
  const resumed = plan.earlier && (await prepareResumed(preparation, schema, plan.earlier));
  const prepared = resumed ?? (await prepare(preparation, schema));
  const { rows, features, predictors, responses, redundantLevels, categories } = prepared;
  const { instruments = [], population } = rolesOf(methodOptions);
  const levels = schema.labels?.find(({ name }) => name === population)?.levels;
  const frame = frameOf(plan, features);
  const context: FitContext = {
    federation,
    rows,
    earlier: resumed?.earlier,
    columns: range(predictors),
    instruments: range(features.length).filter((j) => instruments.includes(features[j].column)),
    names: features.map(({ name }) => name),
    means: frame.means,
    scales: frame.scales,
    cells: prepared.cells,
    schema,
    copies: prepared.copies ?? new Map(),
    redundantLevels,
    pooling: frame.pooling,
    response: responses.at(0),
    responses,
    population:
      population !== undefined && levels
        ? { column: population, levels, place: responses.length }
        : undefined,
    dimension: settings.dimension,
    aggregation: settings.aggregation,
    minGroupRows: settings.minGroupRows,
    seed,
    local:
      local &&
      new SiteRows(local, { position: 0, sites: 1, minGroupRows: settings.minGroupRows }).standardize(frame),
    outdated: withoutLinks && outdatedCheck(withoutLinks, notice),
    notice,
    stage,
  };
  const estimate = await withLink(context, plan, await method.fit(context, methodOptions), unread?.());
  const seen = { rows: signedRows(plan, rows) + (plan.earlier?.rows ?? 0), categories };
  const sealed = { ...seen, method: method.name, options: recordedOptions(plan) };
  const state = saveState(plan, schema, prepared, sealed, estimate.sums);
  return { estimate, ...seen, features: features.slice(0, predictors), state };
}

/** The coordinator's whole part in a fit, over any transport. */
export async function runFit(
  transport: Transport,
  schema: Schema,
  plan: FitPlan,
  { signal, onProgress, journal, ...rest }: RunContext,
): Promise<Model> {
  let stage = 'means and scales';
  const federation: Aggregator = new Aggregator(transport, {
    signal,
    journal,
    tally: journal && !plan.privacy ? new CountTally() : undefined,
    onRound: () => onProgress?.({ stage, round: federation.rounds, bytes: federation.bytes }),
  });
  return fitModel(federation, schema, plan, { ...rest, stage: (name) => void (stage = name) });
}

/** One fit of a job, from its first round to its model. */
export async function fitModel(
  federation: JobFederation,
  schema: Schema,
  plan: FitPlan,
  { notices: earlier, stage, ...sites }: Sites & Pick<RunContext, 'notices'> & Pick<FitContext, 'stage'>,
): Promise<Model> {
  checkResponseType(plan, schema);
  if (!sites.local) refuseRows(plan);
  const { method, seed } = plan;
  const notices = [...earlier];
  const notice = (message: string): void => void (notices.includes(message) || notices.push(message));
  if (plan.settings.holdOut !== undefined)
    notice('This is a trial: each site kept a quarter of its rows out, to judge the directions on them.');
  const report = { notice, stage };
  const { estimate, rows, features, categories, privacy, state } = plan.privacy
    ? await runPrivate(federation, schema, plan, report)
    : await runExact(federation, schema, plan, report, sites);
  if (keepsRows(plan)) notice(HOLDS_ROWS);
  if (plan.settings.aggregation === 'fedsvd' && !federation.asked.has(maskedBlock.name))
    notice('This fit had no step that FedSVD could take, so it used secure sums throughout.');
  // A fit that separation stopped has said so, and more iterations would not help it.
  if (!estimate.converged && (estimate.diagnostics as { separated?: boolean }).separated !== true)
    notice('The fit stopped at its limit of iterations before it converged.');
  if (!estimate.directions.data.every(Number.isFinite))
    throw new Error(`${method.name} gave directions that are not finite.`);

  const model: Model = {
    format: MODEL.format,
    method: method.name,
    options: recordedOptions(plan),
    seed,
    response: schema.response?.name ?? null,
    responseType: schema.response ? (schema.response.levels ? 'classes' : 'number') : null,
    categories,
    dimension: estimate.expansion?.weights.length ?? estimate.directions.rows,
    ...modelColumns(features, estimate, schema),
    link: storedLink(estimate, scoreSigns(estimate), schema),
    classMeans: namedClassMeans(estimate, schema),
    eigenvalues: Array.from(estimate.eigenvalues),
    sites: federation.sites,
    rows,
    privacy,
    state,
    diagnostics: {
      converged: estimate.converged,
      rounds: federation.rounds,
      bytes: federation.bytes,
      notices,
      statistics: privacy ? undefined : [...federation.asked],
      ...estimate.diagnostics,
    },
  };
  // The caller gets exactly what a saved model would give back.
  return parseModel(JSON.stringify(model));
}
