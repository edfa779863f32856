/** A population that lay at one site left its directions there. The site's rows and the model's weights give them again. */
import { counted, InputError } from '../base/errors.js';
import { range } from '../base/lists.js';
import { compareLevels, numbersOf, rowsWithValue, spelledLevels } from '../data/cells.js';
import { memorySource } from '../data/rows/row-source.js';
import { SiteRows } from '../data/rows/site-rows.js';
import { levelName } from '../data/schema.js';
import type { Table } from '../data/table.js';
import { toRows } from '../math/linalg/dense.js';
import { sum } from '../math/linalg/vector.js';
import { OptimalScoring } from '../math/solvers/optimal-scoring.js';
import { ownMoments } from '../statistics/population-rows.js';
import { featureColumns } from './feature-columns.js';
import { membersOf, populationCodes } from './members.js';
import type { Model } from './model.js';
import { ownCenter, ownUnits } from './own-units.js';
import type { PopulationGroup } from './populations.js';
import type { ApplyOptions } from './scores.js';

function responseCodes(table: Table, response: string, classes: boolean): Float64Array {
  if (!classes) return numbersOf(table, response);
  const labels = spelledLevels(table, response).map(String);
  const levels = [...new Set(labels)].sort(compareLevels);
  return Float64Array.from(labels, (label) => levels.indexOf(label));
}

/** The rows as the site held them in the fit: standardised, and with its own mean at gaps. */
function siteRows(
  model: Model,
  table: Table,
  response: string,
  entered: readonly number[],
  minGroupRows: number,
): SiteRows {
  const features = model.features.map((): Float64Array => new Float64Array(table.rowCount));
  for (const [j, values] of featureColumns(model, table, entered)) features[j] = values;
  const responses = [responseCodes(table, response, model.responseType === 'classes')];
  const context = { position: 0, sites: 1, minGroupRows };
  return new SiteRows(memorySource(table.rowCount, features, responses), context).standardize({
    pooling: 'pooled',
    columns: range(features.length),
    means: model.center,
    scales: model.scale,
  });
}

/** The model, with directions for every population in `table`. `own` is asked for the site's rows only if some are lacking. */
export function withOwnDirections(
  model: Model,
  table: Table,
  own: () => Table,
  { onNotice }: ApplyOptions,
): Model {
  const { populations, response } = model;
  if (!populations?.rebuild || response === null) return model;
  const { column, groups, rebuild } = populations;
  const members = membersOf(populations, table);
  const lacking = groups.filter(
    ({ dimension, directions }, g) => dimension > 0 && !directions && members[g].length > 0,
  );
  if (lacking.length === 0) return model;

  const given = own();
  const refuse = ({ level }: PopulationGroup, cause: string): InputError =>
    new InputError(
      'bad-data',
      `The directions of ${levelName(column, level)} stayed at its site, and are rebuilt from that site's rows, but ` +
        `${given.name} ${cause}. Give the rows that the site had in the fit as train (--train).`,
    );
  if (!given.has(response)) throw refuse(lacking[0], `has no column "${response}"`);
  const training = rowsWithValue(rowsWithValue(given, response), column);
  const codes = populationCodes(populations, training);
  const all = range(model.features.length);
  const entered = all.filter((j) => rebuild.weights[0][j] !== 0);
  const site = siteRows(model, training, response, entered, rebuild.basis.least);
  const units = all.map((j) => ({ mean: model.center[j], scale: model.scale[j] }));

  const rebuilt = (group: PopulationGroup, g: number): PopulationGroup => {
    const count = sum(codes.map((code) => Number(code === g)));
    if (count === 0) throw refuse(group, 'has none of them');
    const moments = ownMoments(
      site.where(`group:${g}`, (i) => codes[i] === g),
      entered,
      rebuild.basis,
    );
    const weights = rebuild.weights.slice(1).map((step) => entered.map((j) => step[j]));
    const scoring = typeof moments === 'string' ? undefined : new OptimalScoring(moments);
    const directions = scoring?.replay(group.dimension, weights);
    if (!scoring || !directions) throw refuse(group, 'does not determine them');
    onNotice?.(
      `The directions of ${levelName(column, group.level)} were rebuilt from ${counted(count, 'row')} of ${given.name}` +
        (count === group.rows
          ? ". They are the fit's if those are the fit's rows."
          : `, but the fit had ${group.rows}, so they differ from the fit's.`),
    );
    const spread = (values: ArrayLike<number>): number[] => all.map((j) => values[entered.indexOf(j)] ?? 0);
    return {
      ...group,
      center: ownCenter(spread(scoring.moments.mean), units, all),
      directions: toRows(directions).map((loadings) => ownUnits(spread(loadings), units, all)),
    };
  };
  return {
    ...model,
    populations: {
      ...populations,
      groups: groups.map((group, g) => (lacking.includes(group) ? rebuilt(group, g) : group)),
    },
  };
}
