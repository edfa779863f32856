import { counted, InputError } from '../../base/errors.js';
import { assembleCohort } from '../../data/cohort.js';
import { toTable, type Dataset } from '../../data/dataset.js';
import { encodeTable } from '../../data/encode.js';
import { pickedSource } from '../../data/rows/parts.js';
import type { RowSource } from '../../data/rows/row-source.js';
import { columnNames, respell } from '../../data/schema.js';
import { whole } from '../../data/series/series.js';
import { sum } from '../../math/linalg/vector.js';
import type { Model } from '../../model/model.js';
import { missingValues } from '../../model/scores.js';
import { inProcessTransport } from '../../site/in-process.js';
import { predictAlone } from '../held-out/predictions.js';
import type { FitOptions } from '../options.js';
import { planFit } from '../plan.js';
import { assemble, type Assembly } from '../simulate.js';
import { readValidationOptions, type ValidationOptions } from './options.js';
import { planNoFit, planValidation } from './plan.js';
import { runValidation } from './run.js';
import { validationRules } from './site.js';
import type { Validation } from './validation.js';
import { withSites } from './write-up.js';

const NOT_PRIVATE =
  'The figures are exact sums over held-out rows, and every refit has a budget of its own. No guarantee covers them.';

/** The model reads its own columns from the tables, so the sites encode the response alone. */
function assembleSaved(data: Dataset | readonly Dataset[], model: Model, options: FitOptions): Assembly {
  const { run } = planFit(options);
  const plan = planNoFit(options, run.seed);
  const na = [...missingValues(model), ...(options.na ?? [])];
  const inputs = [data]
    .flat()
    .map((dataset, i) => toTable(dataset, `site ${i + 1}`, run.response ?? undefined, na));
  if (inputs.length === 0) throw new InputError('bad-data', 'A validation needs at least one site.');
  const notices: string[] = [];
  const onNotice = (message: string): void => void notices.push(message);
  const rules = respell(
    { ...plan.settings, response: run.response ?? undefined, features: [] },
    columnNames(inputs),
  );
  const { tables, offered, schema } = assembleCohort(inputs, rules, onNotice);
  // Only a simulation may say which row is at fault, or what the model made of a site's gaps.
  const [prediction] = tables.map((table) => predictAlone(model, table, { onNotice }));
  const levels = prediction.type === 'number' ? undefined : prediction.classes;
  const response = { name: schema.response?.name ?? '', levels };
  return { tables, offered, schema: { features: [], response }, plan, run, notices };
}

/** A private fit keeps the rows without a response, and nothing can be scored on them. */
function answered(source: RowSource): RowSource {
  const responses = whole(source.responses[0]);
  return responses.some(Number.isNaN) ? pickedSource(source, (row) => !Number.isNaN(responses[row])) : source;
}

/**
 * Says how well a method predicts rows that it has not seen. All of the fit, its selection and tuning too, is repeated
 * without each site or fold. With `model`, it scores that model on all rows. All sites run in this process.
 *
 * @throws {@link InputError} for unusable data or options, or the signal's reason once it is aborted.
 * @example
 * const { overall } = await validate([north, south, west], { response: 'died', by: 'site' });
 */
export async function validate(
  data: Dataset | readonly Dataset[],
  options: ValidationOptions = {},
): Promise<Validation> {
  const request = readValidationOptions(options);
  const { model, fits } = request;
  const assemblies = fits.map((own) => (model ? assembleSaved(data, model, own) : assemble(data, own)));
  const { tables, schema, run, notices, plan } =
    assemblies.find((each) => each.plan.privacy) ?? assemblies[0];
  const names = tables.map(({ name }) => name);
  const validation = planValidation(request, assemblies, tables.length);

  const sources = tables.map((table) => answered(encodeTable(table, schema, plan.privacy ? 'gap' : 'error')));
  const unanswered = sum(tables.map(({ rowCount }, i) => rowCount - sources[i].rows));
  if (unanswered > 0)
    notices.push(`Left out ${counted(unanswered, 'row')} without a value of ${schema.response?.name}.`);
  if (plan.privacy) notices.push(NOT_PRIVATE);
  const own: Validation[] = [];
  const rules = await validationRules(validation, schema, tables.length, {
    tables,
    onFigures: (figures, position) => (own[position] = figures),
  });
  const transport = inProcessTransport(sources, { ...rules, masks: run.masks });
  const pooled = await runValidation(transport, schema, validation, { ...run, notices, sites: names });
  return withSites(
    pooled,
    names,
    own.map(({ rows, methods }) => ({ rows, scores: methods })),
  );
}
