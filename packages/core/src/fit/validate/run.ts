import { counted, InputError } from '../../base/errors.js';
import type { Split } from '../../data/rows/parts.js';
import type { Schema } from '../../data/schema.js';
import type { Model } from '../../model/model.js';
import { Aggregator } from '../../protocol/aggregator.js';
import type { JobFederation, Transport } from '../../protocol/federation.js';
import { CountTally } from '../../site/pooled-counts.js';
import { predictHeldOut, predictsAlone, predictWith, type HeldOutKey } from '../held-out/predictions.js';
import { checkFolds, refit } from '../held-out/refit.js';
import { runPooled } from '../held-out/sums.js';
import { prepare } from '../prepare.js';
import type { RunContext } from '../run.js';
import { checkResponseType } from '../site-rules.js';
import { variationOf, type Preparation } from '../usable-columns.js';
import { planNoFit, type ValidationPlan } from './plan.js';
import { describeOutcomes, score } from './score.js';
import { askSiteFigures, keepFigures } from './site-figures.js';
import type { Validation } from './validation.js';
import { candidateNames, validationOf, withSites } from './write-up.js';

function noticesOn(name: string, refits: readonly Model[]): string[] {
  const some = (test: (model: Model) => boolean, what: string): string[] => {
    const count = refits.filter(test).length;
    return count > 0 ? [`In ${count} of ${counted(refits.length, 'refit')}, ${name} ${what}.`] : [];
  };
  return [
    ...some(({ diagnostics }) => !diagnostics.converged, 'did not converge'),
    ...some(({ dimension }) => dimension === 0, 'found nothing, and predicted the mean'),
    ...some(
      (model) => !predictsAlone(model),
      'held no link, so each site used its own, fitted on its other folds',
    ),
  ];
}

/** The sums of errors would describe the few rows that differ from the rest. */
async function checkResponse(preparation: Preparation, { response }: Schema): Promise<void> {
  const [variation] = await variationOf(preparation, 'responses', 1);
  if (variation === 'enough') return;
  const least = counted(preparation.plan.settings.minGroupRows, 'row');
  throw new InputError(
    'constant-response',
    `The response "${response?.name}" is constant${variation === 'few' ? ` but for fewer than ${least}` : ''}, so predictions of it cannot be judged. Bring more rows.`,
  );
}

async function predictByRefits(
  preparation: Preparation & { federation: JobFederation },
  schema: Schema,
  validation: ValidationPlan,
  split: Split,
  sites: readonly string[],
): Promise<{ held: HeldOutKey; converged: boolean }> {
  const { federation, plan, notice } = preparation;
  // The folds are dealt by a frame that owes nothing to any method.
  await prepare(preparation, schema);
  if (split !== 'site') await checkFolds(federation, split, plan.settings.minGroupRows);
  const refits = await Promise.all(
    validation.plans.map((own, run) => refit(federation, schema, own, split, { run, sites })),
  );
  candidateNames(validation).forEach((name, m) => noticesOn(name, refits[m]).forEach(notice));
  return {
    held: await predictHeldOut(federation, schema, split, refits),
    converged: refits.flat().every(({ diagnostics }) => diagnostics.converged),
  };
}

/** The coordinator's whole part in a validation, over any transport. */
export async function runValidation(
  transport: Transport,
  schema: Schema,
  validation: ValidationPlan,
  { notices: earlier, signal, onProgress, journal, sites }: RunContext & { sites: readonly string[] },
): Promise<Validation> {
  const { plans, split, model } = validation;
  for (const plan of plans) checkResponseType(plan, schema);
  const [{ settings, seed }] = plans;
  const notices = [...earlier];
  const notice = (message: string): void => void (notices.includes(message) || notices.push(message));
  let stage = split ? `fitting without each ${validation.by}` : 'predicting';
  const ended = new AbortController();
  const federation: Aggregator = new Aggregator(transport, {
    signal: signal ? AbortSignal.any([signal, ended.signal]) : ended.signal,
    journal,
    tally: journal && new CountTally(),
    onRound: () => onProgress?.({ stage, round: federation.rounds, bytes: federation.bytes }),
  });
  try {
    const preparation = { federation, plan: planNoFit(settings, seed), notice };
    await checkResponse(preparation, schema);
    const { held, converged } = split
      ? await predictByRefits(preparation, schema, validation, split, sites)
      : { held: await predictWith(federation, schema, model as Model), converged: true };

    stage = 'scoring';
    const outcomes = await runPooled(federation, describeOutcomes(held));
    const { binary } = outcomes;
    const scores = await runPooled(
      federation,
      score(held, outcomes, settings.minGroupRows, split === 'site'),
    );
    const [bySite] = await Promise.all([
      validation.siteFigures ? askSiteFigures(federation, { ...held, binary }) : undefined,
      federation.sum(keepFigures(), { ...held, binary }),
    ]);
    const pooled = validationOf(validation, schema, federation.sites, {
      rows: outcomes.rows,
      binary,
      scores,
    });
    const diagnostics = {
      converged: converged && pooled.diagnostics.converged,
      rounds: federation.rounds,
      bytes: federation.bytes,
      notices: [...notices, ...pooled.diagnostics.notices],
    };
    const result = { ...(bySite ? withSites(pooled, sites, bySite) : pooled), diagnostics };
    // The caller gets exactly what a saved file would give back.
    return JSON.parse(JSON.stringify(result)) as Validation;
  } finally {
    // Once one refit has failed, the others must ask the sites no more.
    ended.abort();
  }
}
