import { counted, InputError, listNames } from '../base/errors.js';
import { range } from '../base/lists.js';
import { Random } from '../base/random.js';
import type { Schema } from '../data/schema.js';
import { sum } from '../math/linalg/vector.js';
import { columnSquares, columnSums, standardize } from '../statistics/columns.js';
import type { Earlier } from '../toolkit/method.js';
import { checkMemory } from './memory.js';
import { poolingOf } from './options.js';
import type { Prepared } from './prepare.js';
import type { EarlierModel, SavedState } from './saved-state.js';
import { removes, signedRows } from './state.js';
import { countFeatures, reportGaps, variationOf, type Preparation } from './usable-columns.js';

/** A root mean square of this many earlier standard deviations suggests another unit. */
const DRIFT = 3;

/** The earlier features, as the new rows have them. None can be left out, so one that a sum would expose stops the fit. */
async function countedFeatures(
  preparation: Preparation,
  schema: Schema,
  { state, categories }: EarlierModel,
): Promise<{ rows: number; features: Prepared['features'] }> {
  const { plan, notice } = preparation;
  const batch = removes(plan) ? 'rows to remove' : 'new rows';
  const [{ rows, omitted, listed }, ofResponses] = await Promise.all([
    countFeatures(preparation, schema),
    variationOf(preparation, 'responses', state.responses.length),
  ]);
  if (omitted > 0) notice(`Left out ${counted(omitted, 'row')} with a gap.`);
  const places = new Map(listed.map(({ name, index }) => [name, index]));
  const features = state.features.map((feature) => ({
    ...listed[places.get(feature.name) ?? -1],
    ...feature,
  }));

  const few = (count: number): boolean => count > 0 && count < plan.settings.minGroupRows;
  const exposed = [
    ...features.filter((feature) => feature.variation === 'few' || few(feature.present)),
    ...state.labels.filter((_, i) => ofResponses[i] === 'few'),
  ].map(({ column, name }: { column?: string; name: string }) => column ?? name);
  for (const { column, levels: named } of categories) {
    const own = features.filter((feature) => feature.column === column);
    // The rows at no level in use are a group too: the total less the others.
    if (few(own[0].present - sum(own.map(({ frequency }) => frequency)))) exposed.push(column);
    const unknown = listed.filter(
      (feature) => feature.column === column && !named.includes(feature.level ?? ''),
    );
    if (unknown.some(({ frequency }) => frequency > 0))
      notice(`Some ${batch} have a level of ${column} that the model does not name. It gets no loading.`);
  }
  if (exposed.length === 0) return { rows, features };
  throw new InputError(
    'too-few-rows',
    `Among the ${batch}, ${listNames([...new Set(exposed)])} would set fewer than ${counted(plan.settings.minGroupRows, 'row')} apart, which a sum would expose. Resume when there are more.`,
  );
}

/** `rows` is negative for a removal. Rows that were last added can be removed, and the other way round. */
function checkBatch(parts: SavedState['parts'], rows: number, mark: number, gaps: boolean): void {
  const total = sum(parts.map((part) => part.rows));
  const together = { rows: total, mark: sum(parts.map((part) => part.rows * part.mark)) / total };
  const last = [...parts, together].findLast(
    (part) => Math.abs(part.rows) === Math.abs(rows) && Math.abs(part.mark - mark) < 1e-9,
  );
  if (last?.rows === rows)
    throw new InputError(
      'bad-data',
      rows > 0
        ? 'These rows have the count and the means of rows that the model has already used, and would count twice. Give only new rows.'
        : 'These rows have the count and the means of rows that have already been removed. Give only rows that are in the model.',
    );
  if (rows < 0 && gaps && !last)
    throw new InputError(
      'bad-data',
      "The rows to remove have gaps, which took their site's mean in the batch that they came in. Remove that whole batch, or fit again with missing=drop.",
    );
}

/** In place of `prepare`: the new rows get the earlier model's columns, centres and scales. */
export async function prepareResumed(
  preparation: Preparation,
  schema: Schema,
  model: EarlierModel,
): Promise<Prepared & { mark: number; earlier: Earlier }> {
  const { federation, plan, notice } = preparation;
  const { state, categories } = model;
  const { rows, features } = await countedFeatures(preparation, schema, model);
  checkMemory(plan, features.length);
  const frame = {
    columns: features.map(({ index }) => index),
    means: features.map(({ mean }) => mean),
    pooling: poolingOf(plan),
  };
  const removing = removes(plan);
  const framed = federation.sum(standardize, { ...frame, scales: features.map(({ scale }) => scale) });
  const { resumable } = plan.method;
  if (resumable?.admit)
    await Promise.all([
      framed,
      resumable.admit(federation, state.sums, removing, plan.settings.minGroupRows),
    ]);
  const [sums, responseSums, squares] = await Promise.all([
    federation.sum(columnSums, { of: 'features', columns: frame.columns }),
    federation.sum(columnSums, { of: 'responses', columns: range(state.responses.length) }),
    federation.sum(columnSquares, { of: 'features', ...frame }),
    framed,
  ]);
  const shifts = [
    ...features.map(({ covered, mean, scale }, j) => (sums[j] - covered * mean) / scale / rows),
    ...state.responses.map((info, i) =>
      info.type === 'number' ? (responseSums[i] / rows - info.mean) / info.scale : 0,
    ),
  ];
  const weights = Random.seeded(0, 'parts').normals(shifts.length);
  const mark = sum(shifts.map((shift, j) => shift * weights[j]));
  const gaps = features.some(({ present }) => present < rows);
  checkBatch(state.parts, signedRows(plan, rows), mark, gaps);

  const meanSquares = features.map(({ scale }, j) => squares[j] / rows / scale ** 2);
  const moved = features.filter(({ level }, j) => level === undefined && meanSquares[j] > DRIFT ** 2);
  if (moved.length > 0 && !removing)
    notice(
      `The new rows lie far from the earlier ones in ${listNames(moved.map(({ name }) => name))}. Check the units.`,
    );
  reportGaps(preparation, features, rows);
  const done = removing ? `removed ${counted(rows, 'row')}` : `took ${counted(rows, 'row')} as new`;
  notice(`Resumed a model of ${counted(model.rows, 'row')}, and ${done}.`);
  const { predictors, redundantLevels, responses } = state;
  const earlier = { rows: model.rows, sums: state.sums, meanSquares };
  return { rows, features, categories, predictors, redundantLevels, responses, mark, earlier };
}
