import { InputError } from '../base/errors.js';
import { assembleCohort, privateCohort, type Cohort } from '../data/cohort.js';
import { responseNames, toTable, type Dataset } from '../data/dataset.js';
import { encodeTable } from '../data/encode.js';
import { rolesOf } from '../data/roles.js';
import { columnNames } from '../data/schema.js';
import type { Table } from '../data/table.js';
import type { Model } from '../model/model.js';
import { inProcessTransport } from '../site/in-process.js';
import { columnChoice, respellOptions, settleResponse, type FitOptions, type FitPlan } from './options.js';
import { planFit } from './plan.js';
import { resumedCohort } from './resume.js';
import { runFit } from './run.js';
import { siteRules } from './site-rules.js';
import type { CheckedOptions, FittedModel } from './typed.js';

/** Every pair of sites agrees on a key, so the work grows with the square of this. */
const MAX_SITES = 500;

export interface Simulation {
  model: Model;
  /** The sites that took part. Only a simulation can see their sizes; the model does not hold them. */
  sites: { name: string; rows: number }[];
  /** The names of the sites that were too small. */
  leftOut: string[];
}

/** A simulation that is ready to run. */
export interface Assembly extends Cohort {
  plan: FitPlan;
  run: ReturnType<typeof planFit>['run'];
  notices: string[];
}

/** A model applies its codes for missing to all new rows. */
function withEarlierNa(options: FitOptions): FitOptions {
  const earlier = options.resume?.options?.na;
  if (!Array.isArray(earlier)) return options;
  return { ...options, na: [...new Set([...(earlier as string[]), ...(options.na ?? [])])] };
}

export function assemble(data: Dataset | readonly Dataset[], given: FitOptions = {}): Assembly {
  const options = withEarlierNa(given);
  const { plan: asked, run } = planFit(options);
  run.signal?.throwIfAborted();
  const datasets = [data].flat();
  if (datasets.length === 0) throw new InputError('bad-data', 'A fit needs at least one site.');
  const named =
    options.response ?? run.response ?? datasets.map(responseNames).find((names) => names.length > 0);
  const inputs = datasets.map((dataset, i) =>
    toTable(
      dataset,
      `site ${i + 1}`,
      named && [named, rolesOf(options).moreResponses ?? []].flat(),
      asked.settings.na,
    ),
  );
  const unmatched = given.na?.find((entry) =>
    inputs.every((table) => table.unmatchedNa().includes(String(entry))),
  );
  if (unmatched !== undefined)
    throw new InputError('unknown-column', `The missing value ${unmatched} names no column or file.`);

  const { plan, run: spelt } = planFit(respellOptions({ ...options, response: named }, columnNames(inputs)));
  const { response, notices } = settleResponse(plan, spelt.response ?? undefined);
  const rules = columnChoice(plan, response);
  const notice = (message: string): void => void notices.push(message);
  const { tables, schema, offered } = plan.privacy
    ? privateCohort(inputs, rules, plan.privacy.bounds, notice)
    : plan.earlier
      ? resumedCohort(plan.earlier, inputs, rules, notice)
      : assembleCohort(inputs, rules, notice);
  if (tables.length > MAX_SITES) {
    throw new InputError(
      'too-large',
      `There are ${tables.length} sites, and a simulation takes at most ${MAX_SITES}.`,
    );
  }
  return { tables, schema, offered, plan, run, notices };
}

/** All rows of the sites that take part. */
export function participants({ offered, tables }: Cohort): Table[] {
  return offered.filter((site) => tables.some(({ name }) => name === site.name));
}

export async function runSimulation(assembly: Assembly): Promise<Simulation> {
  const { tables, schema, offered, plan, run, notices } = assembly;
  const sources = tables.map((table) => encodeTable(table, schema, plan.privacy ? 'gap' : 'error'));
  const transport = inProcessTransport(sources, {
    ...siteRules(plan, schema, tables.length),
    masks: run.masks,
  });
  return {
    model: await runFit(transport, schema, plan, {
      ...run,
      notices,
      unread: () => sources.some(({ features }) => features[0].warehouse?.unread),
      local: offered.length === 1 ? sources[0] : undefined,
    }),
    sites: tables.map(({ name, rowCount }) => ({ name, rows: rowCount })),
    leftOut: offered.map(({ name }) => name).filter((site) => !tables.some(({ name }) => name === site)),
  };
}

/** As {@link fit}, and also says which sites took part with how many rows. */
export async function simulate<const Given extends FitOptions = FitOptions>(
  data: Dataset | readonly Dataset[],
  options?: CheckedOptions<Given>,
): Promise<Simulation & { model: FittedModel<Given> }> {
  return runSimulation(assemble(data, options));
}

/**
 * Fits a model to one site, or to several that share only masked sums. All sites run in this process.
 *
 * @throws {@link InputError} for unusable data or options, or the signal's reason once it is aborted.
 * @example
 * const model = await fit([{ x: xA, y: yA }, { x: xB, y: yB }, { x: xC, y: yC }]);
 */
export async function fit<const Given extends FitOptions = FitOptions>(
  data: Dataset | readonly Dataset[],
  options?: CheckedOptions<Given>,
): Promise<FittedModel<Given>> {
  return (await simulate<Given>(data, options)).model;
}
