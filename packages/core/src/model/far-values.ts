/** Points out rows that lie far from those of the fit, of which a model knows only each column's mean and spread. */
import { counted, listNames } from '../base/errors.js';
import { range } from '../base/lists.js';
import type { Table } from '../data/table.js';
import { levelColumns } from './columns.js';
import { featureColumns } from './feature-columns.js';
import { membersOf } from './members.js';
import type { Model } from './model.js';
import type { ApplyOptions } from './scores.js';

/** In standard deviations. By Chebyshev's inequality at most one row in 64 of the fit lay so far out, whatever its shape. */
const FAR = 8;
const MAX_NOTICES = 5;
/** A column of 0 and 1 with mean m has the variance m (1 − m): less where gaps took the mean, and a little more over n − 1. */
const BINARY_VARIANCE = { least: 0.25, most: 1.25 };

function looksBinary(mean: number, deviation: number): boolean {
  const ratio = deviation ** 2 / (mean * (1 - mean));
  return ratio >= BINARY_VARIANCE.least && ratio <= BINARY_VARIANCE.most;
}

/** The places of the features that these rows' predictions read. */
function placesInUse(model: Model, table: Table): number[] {
  const { features, directions, expansion, populations, regression, transitions, dimension } = model;
  const members = populations && membersOf(populations, table);
  const weights = populations
    ? populations.groups.flatMap((group, g) => (members?.[g].length ? (group.directions ?? []) : []))
    : [...directions, ...(regression ? [regression.coefficients] : [])];
  const named = new Set([
    ...(expansion && dimension > 0 ? expansion.inputs : []),
    ...(transitions?.free ?? []),
  ]);
  return range(features.length).filter(
    (j) => named.has(features[j]) || weights.some((each) => each[j] !== 0),
  );
}

/** A rare level, or a rare 1 among 0s, is many standard deviations out and yet was seen, so those pass. */
export function noticeFarValues(model: Model, table: Table, { onNotice }: ApplyOptions): void {
  if (!onNotice) return;
  const { features, center, scale } = model;
  const levels = levelColumns(model);
  const places = placesInUse(model, table).filter(
    (j) => !levels.has(features[j]) && scale[j] > 0 && table.has(features[j]),
  );
  const found: { column: string; rows: number; first: number }[] = [];
  for (const [j, values] of featureColumns(model, table, places)) {
    const binary = looksBinary(center[j], scale[j]);
    const far = (value: number): boolean =>
      Math.abs(value - center[j]) > FAR * scale[j] && !(binary && (value === 0 || value === 1));
    const rows = values.reduce((count, value) => count + Number(far(value)), 0);
    if (rows > 0) found.push({ column: features[j], rows, first: values.findIndex(far) });
  }
  for (const { column, rows, first } of found.slice(0, MAX_NOTICES))
    onNotice(
      `In ${counted(rows, 'row')}, ${column} lies over ${FAR} standard deviations from the model's mean ` +
        `(${rows > 1 ? 'first at ' : ''}${table.locate(first)}). Check the value and its unit: a prediction so far out is not reliable.`,
    );
  const others = found.slice(MAX_NOTICES).map(({ column }) => column);
  if (others.length > 0) onNotice(`In ${table.name}, values lie as far out in ${listNames(others, 20)}.`);
}
