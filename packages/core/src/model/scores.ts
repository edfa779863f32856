import { InputError } from '../base/errors.js';
import { range } from '../base/lists.js';
import { responseNames, toTable, type Dataset, type Rows } from '../data/dataset.js';
import type { Table } from '../data/table.js';
import { dense, row, tabulate, type Dense } from '../math/linalg/dense.js';
import { axpy } from '../math/linalg/vector.js';
import { project } from '../math/maps/projection.js';
import { responsesOf } from './describe.js';
import type { Expansion } from './expansion.js';
import { featureColumns } from './feature-columns.js';
import { latentScores } from './latent-scores.js';
import { membersOf } from './members.js';
import type { Model } from './model.js';
import type { Populations } from './populations.js';

const BLOCK_ROWS = 2048;

export interface ApplyOptions {
  /** Is told of gaps and unknown levels, and by `predict` of values far from those of the fit. */
  onNotice?: (message: string) => void;
}

/** The further values that meant missing in the model's fit. */
export function missingValues({ options }: Model): string[] {
  return Array.isArray(options.na) ? options.na.map(String) : [];
}

/** With the missing values that the model was fitted with. */
export function asTable(model: Model, data: Dataset | Rows, name: string, response?: string): Table {
  const bare = Array.isArray(data) || (typeof data === 'object' && data !== null && 'to2DArray' in data);
  const given = bare ? { x: data as Rows } : (data as Dataset);
  const several = response !== undefined && responseNames(given).length > 1;
  return toTable(given, name, several ? responsesOf(model) : response, missingValues(model));
}

function loadedPlaces({ features }: Model, directions: readonly number[][]): number[] {
  return range(features.length).filter((j) => directions.some((direction) => direction[j] !== 0));
}

function linearScores(model: Model, table: Table, { onNotice }: ApplyOptions): Dense {
  const { dimension, directions, center } = model;
  const scores = dense(dimension, table.rowCount);
  for (const [j, values] of featureColumns(model, table, loadedPlaces(model, directions), onNotice)) {
    const centered = values.map((value) => (Number.isNaN(value) ? 0 : value - center[j]));
    directions.forEach((direction, k) => axpy(row(scores, k), direction[j], centered));
  }
  return scores;
}

function expansionScores(
  model: Model,
  expansion: Expansion,
  table: Table,
  { onNotice }: ApplyOptions,
): Dense {
  const { dimension, features, center, scale } = model;
  const scores = dense(dimension, table.rowCount);
  if (dimension === 0) return scores;
  const places = new Map(features.map((name, j) => [name, j]));
  const wanted = expansion.inputs.flatMap((name) => places.get(name) ?? []);
  const columns = [...featureColumns(model, table, wanted, onNotice)];
  for (let start = 0; start < table.rowCount; start += BLOCK_ROWS) {
    const inputs = tabulate(columns.length, Math.min(BLOCK_ROWS, table.rowCount - start), (c, i) => {
      const [j, values] = columns[c];
      return Number.isNaN(values[start + i]) ? 0 : (values[start + i] - center[j]) / scale[j];
    });
    const part = project(expansion, inputs);
    for (const k of range(dimension)) row(scores, k).set(row(part, k), start);
  }
  return scores;
}

/** A row's scores beyond its population's dimension are zero. */
function populationScores(
  model: Model,
  populations: Populations,
  table: Table,
  { onNotice }: ApplyOptions,
): Dense {
  const members = membersOf(populations, table);
  const present = populations.groups.flatMap(({ level, dimension, center, directions }, g) => {
    if (members[g].length === 0 || dimension === 0) return [];
    if (!center || !directions) throw new Error(`The directions of "${level}" have not been rebuilt.`);
    return { center, directions, rows: members[g] };
  });
  const places = loadedPlaces(
    model,
    present.flatMap(({ directions }) => directions),
  );
  const scores = dense(model.dimension, table.rowCount);
  for (const [j, values] of featureColumns(model, table, places, onNotice)) {
    for (const { center, directions, rows } of present) {
      directions.forEach((direction, k) => {
        const score = row(scores, k);
        for (const i of rows)
          if (!Number.isNaN(values[i])) score[i] += direction[j] * (values[i] - center[j]);
      });
    }
  }
  return scores;
}

function scoresByRule(model: Model, table: Table, options: ApplyOptions): Dense {
  const { populations, expansion, latent, directions } = model;
  if (populations) return populationScores(model, populations, table, options);
  if (expansion) return expansionScores(model, expansion, table, options);
  if (latent) return latentScores(model, latent, table, loadedPlaces(model, directions), options.onNotice);
  return linearScores(model, table, options);
}

/**
 * K by rows. Only the selected columns are read. A gap counts as the model's mean, or as that of the row's population.
 * A latent model uses the observed cells only.
 */
export function scoresOf(model: Model, table: Table, options: ApplyOptions): Dense {
  const scores = scoresByRule(model, table, options);
  const overflow = scores.data.findIndex((score) => !Number.isFinite(score));
  if (overflow >= 0) {
    throw new InputError(
      'out-of-range',
      `${table.locate(overflow % table.rowCount)}: a value is too large to be scored.`,
    );
  }
  return scores;
}
