/** Each site predicts its own held-out rows, and keeps the predictions. Only sums of them leave. */
import * as z from 'zod';
import { InputError } from '../../base/errors.js';
import { hashText, hex } from '../../base/hex.js';
import { range } from '../../base/lists.js';
import { nameFinder } from '../../data/names.js';
import { dealOf, MAX_RUNS, pickedSource, splitSchema, type Split } from '../../data/rows/parts.js';
import type { SiteRows } from '../../data/rows/site-rows.js';
import type { Schema } from '../../data/schema.js';
import { rowsWhere } from '../../data/series/series.js';
import type { Table } from '../../data/table.js';
import { sum } from '../../math/linalg/vector.js';
import type { Model } from '../../model/model.js';
import { predict } from '../../model/predict.js';
import type { Prediction } from '../../model/prediction.js';
import type { ApplyOptions } from '../../model/scores.js';
import type { Federation } from '../../protocol/federation.js';
import { COUNTS, defineStatistic, SLOW_STEP, type Statistic } from '../../protocol/statistic.js';
import { sourceTable } from './source-table.js';

/**
 * A site's rows, as outcomes and predictions. A number is one outcome, and so is the second of two classes. More classes
 * are an outcome each, of 0 or 1.
 */
export interface HeldOut {
  outcomes: Float64Array[];
  /** For each candidate, of each outcome. */
  predictions: Float64Array[][];
}

/** Names some candidates' predictions at the sites. */
export const heldOutParams = z.strictObject({
  key: hex(16),
  candidates: z.int().min(1).max(MAX_RUNS),
  outcomes: z.int().min(1),
});
export type HeldOutKey = z.infer<typeof heldOutParams>;

/** The class that each outcome stands for; undefined for a number. */
function outcomeClasses({ response }: Schema): (number | undefined)[] {
  const count = response?.levels?.length;
  return count === undefined ? [undefined] : count === 2 ? [1] : range(count);
}

function keyOf(models: unknown, candidates: number, schema: Schema): HeldOutKey {
  const key = hashText(JSON.stringify(models)).slice(0, 32);
  return { key, candidates, outcomes: outcomeClasses(schema).length };
}

/** Whether the model gives numbers or chances without rows to train on. */
export function predictsAlone(model: Model): boolean {
  return (model.link ?? model.regression ?? model.transitions) !== undefined;
}

/** For a model that {@link predictsAlone}. The nearest class mean would give no chances. */
export function predictAlone(model: Model, table: Table, options?: ApplyOptions): Prediction {
  return predict({ ...model, classMeans: undefined }, table, undefined, options) as Prediction;
}

function expectedOutcomes(prediction: Prediction, schema: Schema): ArrayLike<number>[] {
  if (prediction.type === 'number') return [prediction.values];
  const { classes, probabilities } = prediction;
  const { levels = [] } = schema.response ?? {};
  const find = nameFinder(levels);
  return outcomeClasses(schema).map((code) => {
    const worth = classes.map((name) => Number(code === undefined ? name : find(name) === levels[code]));
    return probabilities.map((chances) => sum(chances.map((chance, c) => chance * worth[c])));
  });
}

/** With `training`, a model that cannot predict alone takes a link from those rows. */
function predictOutcomes(model: Model, schema: Schema, table: Table, training?: Table): ArrayLike<number>[] {
  try {
    const prediction =
      training && !predictsAlone(model) ? predict(model, table, training) : predictAlone(model, table);
    return expectedOutcomes(prediction, schema);
  } catch (error) {
    // An error of this kind is passed on to the analyst, so it must not describe the row.
    if (!(error instanceof InputError && error.code === 'out-of-range')) throw error;
    throw new InputError(
      'out-of-range',
      'A prediction is too large to be scored. Look for extreme values, and rescale or transform their columns.',
    );
  }
}

function keep(rows: SiteRows, key: string, schema: Schema, predictions: Float64Array[][]): Float64Array {
  const outcomes = outcomeClasses(schema).map((code) =>
    code === undefined ? rows.response : rows.response.map((value) => Number(value === code)),
  );
  rows.retain(`held-out:${key}`, (): HeldOut => ({ outcomes, predictions }));
  return new Float64Array(0);
}

export function heldOutOf(rows: SiteRows, { key }: HeldOutKey): HeldOut {
  return rows.recall(`held-out:${key}`);
}

const SILENT = { reveals: '', length: () => 0, precision: () => COUNTS, changesState: true };

/** `predict` checks each model. */
const refitsParams = z.strictObject({
  key: hex(16),
  split: splitSchema,
  models: z.array(z.array(z.custom<Model>())).max(MAX_RUNS),
});

/** Has a site predict each row by the models that have not seen it. Nothing comes back. */
export function predictRefits(schema: Schema): Statistic<z.infer<typeof refitsParams>> {
  return defineStatistic({
    ...SILENT,
    name: 'predict-held-out',
    params: refitsParams,
    work: ({ models }, rows) => rows * sum(models.map(([model]) => SLOW_STEP * (model.selected.length + 1))),
    compute(rows, { key, split, models }) {
      const predictions = models.map(() => outcomeClasses(schema).map(() => new Float64Array(rows.count)));
      const labels = split === 'site' ? undefined : dealOf(rows, split).labels;
      for (const part of split === 'site' ? [rows.context.position] : range(split.count)) {
        const isHeld = (row: number): boolean => !labels || labels[row] === part;
        const places = rowsWhere(rows.count, isHeld);
        if (places.length === 0) continue;
        const [held, training] = [isHeld, (row: number) => !isHeld(row)].map((test) =>
          sourceTable(pickedSource(rows.raw, test), schema),
        );
        models.forEach((refits, m) =>
          predictOutcomes(refits[part], schema, held, training).forEach((values, c) =>
            places.forEach((row, i) => (predictions[m][c][row] = values[i])),
          ),
        );
      }
      return keep(rows, key, schema, predictions);
    },
  });
}

/** As {@link predictRefits}, of all rows by the job's own model. A simulation has the sites' `tables` as they were read. */
export function predictSaved(model: Model, schema: Schema, tables?: readonly Table[]): Statistic<HeldOutKey> {
  return defineStatistic({
    ...SILENT,
    name: 'predict-saved',
    params: heldOutParams,
    work: (_, rows) => rows * SLOW_STEP * (model.selected.length + 1),
    compute(rows, { key }) {
      const table = tables?.[rows.context.position] ?? sourceTable(rows.raw, schema);
      const predictions = predictOutcomes(model, schema, table).map((values) => Float64Array.from(values));
      return keep(rows, key, schema, [predictions]);
    },
  });
}

/** What a site needs of a model to predict. */
export function forPrediction({ diagnostics: { converged }, ...model }: Model): Model {
  return { ...model, state: undefined, diagnostics: { converged, rounds: 0, bytes: 0, notices: [] } };
}

/**
 * Sends the sites each candidate's refits, as `refit` gives them. Resolves to the parameters by which a
 * {@link HeldOutStatistic} finds the predictions.
 */
export async function predictHeldOut(
  federation: Federation,
  schema: Schema,
  split: Split,
  candidates: readonly Model[][],
): Promise<HeldOutKey> {
  const lacking = candidates.flat().find((model) => !predictsAlone(model));
  if (lacking && split === 'site')
    throw new InputError(
      'bad-option',
      `A model of ${lacking.method} needs a site's own rows for its link, so it cannot predict a site that was left out. Validate by fold.`,
    );
  const models = candidates.map((refits) => refits.map(forPrediction));
  const held = keyOf(models, models.length, schema);
  await federation.sum(predictRefits(schema), { key: held.key, split, models });
  return held;
}

export async function predictWith(federation: Federation, schema: Schema, model: Model): Promise<HeldOutKey> {
  const held = keyOf(model, 1, schema);
  await federation.sum(predictSaved(model, schema), held);
  return held;
}
