import { counted, Random, range } from '../../../core/src/entries/base.js';
import { numbersOf, rowsWithValue, spelledLevels, type Table } from '../../../core/src/entries/data.js';
import type { Comparison } from '../../../core/src/entries/fit.js';
import { at, descendingOrder, row, sum } from '../../../core/src/entries/math.js';
import {
  asTable,
  populationCodes,
  populationModels,
  scoresOf,
  withOwnDirections,
  type Model,
  type Populations,
} from '../../../core/src/entries/model.js';

export const MAX_DIRECTIONS = 4;
/** As many as colours and symbols can tell apart. */
export const MAX_SERIES = 7;
const MAX_POINTS = 2000;
const TREND = { rowsPerBin: 15, mostBins: 12 };

export interface Point {
  series: number;
  scores: number[];
  response?: number | string;
}

/** What a report shows of rows that are at hand. It is plain data, so that a worker can make it. */
export interface LocalView {
  /** The sites. Where there are many, the last stands for all the smaller ones. */
  series: string[];
  rows: number;
  points: Point[];
  /** For each direction, a numeric response's mean in bins of each site's scores. It rests on all rows. */
  trends: { series: number; score: number; response: number }[][];
  notices: string[];
  comparisons?: Comparison[];
  /** Populations have their own scores, and so their own views. This one then has no points. */
  populations?: { name: string; dimension: number; view: LocalView }[];
}

function trend(series: number, scores: Float64Array, responses: Float64Array): LocalView['trends'][number] {
  const bins = Math.min(TREND.mostBins, Math.floor(scores.length / TREND.rowsPerBin));
  const order = descendingOrder(scores).reverse();
  return range(bins > 1 ? bins : 0).map((bin) => {
    const rows = order.slice(
      Math.round((bin * order.length) / bins),
      Math.round(((bin + 1) * order.length) / bins),
    );
    const mean = (values: Float64Array): number => sum(rows.map((i) => values[i])) / rows.length;
    return { series, score: mean(scores), response: mean(responses) };
  });
}

function viewOf(
  model: Model,
  tables: readonly Table[],
  notices: string[],
  mostPoints = MAX_POINTS,
): LocalView {
  const { response, responseType } = model;
  const sizes = tables.map(({ rowCount }) => rowCount);
  const named =
    tables.length > MAX_SERIES ? descendingOrder(sizes).slice(0, MAX_SERIES - 1) : range(tables.length);
  const others = named.length < tables.length ? [counted(tables.length - named.length, 'smaller site')] : [];
  const directions = range(Math.min(model.dimension, MAX_DIRECTIONS));
  const view: LocalView = {
    series: [...named.map((site) => tables[site].name), ...others],
    rows: sum(sizes),
    points: [],
    trends: directions.map(() => []),
    notices,
  };
  const random = Random.seeded(model.seed, 'report');
  tables.forEach((table, site) => {
    if (table.rowCount === 0) return;
    const series = named.includes(site) ? named.indexOf(site) : named.length;
    const scores = scoresOf(model, table, { onNotice: (notice) => notices.push(notice) });
    const responses =
      response === null ? [] : (responseType === 'number' ? numbersOf : spelledLevels)(table, response);
    const drawn = random
      .permutation(table.rowCount)
      .slice(0, Math.ceil((mostPoints * table.rowCount) / view.rows));
    for (const i of drawn)
      view.points.push({ series, scores: directions.map((k) => at(scores, k, i)), response: responses[i] });
    if (responses instanceof Float64Array && named.includes(site))
      for (const k of directions) view.trends[k].push(...trend(series, row(scores, k), responses));
  });
  // No site may be painted over the others.
  return { ...view, points: random.permutation(view.points.length).map((i) => view.points[i]) };
}

function populationViews(
  model: Model,
  populations: Populations,
  tables: readonly Table[],
  notices: readonly string[],
): LocalView['populations'] {
  const codes = tables.map((table) => populationCodes(populations, table));
  return populationModels(model).flatMap(({ name, kept, model: own }, g) => {
    const parts = tables.map((table, site) => table.filter((i) => codes[site][i] === g));
    const home = parts.findIndex(({ rowCount }) => rowCount > 0);
    if (own.dimension === 0 || home < 0) return [];
    const told = [...notices];
    const onNotice = (notice: string): void => void told.push(notice);
    const whole = kept
      ? populationModels(withOwnDirections(model, parts[home], () => tables[home], { onNotice }))[g].model
      : own;
    return { name, dimension: own.dimension, view: viewOf(whole, parts, told, MAX_POINTS / 2) };
  });
}

export function localView(model: Model, given: readonly Table[], comparisons?: Comparison[]): LocalView {
  const { response, populations } = model;
  const notices: string[] = [];
  const withValue = (whole: Table, column: string | null): Table => {
    const table = rowsWithValue(whole, column);
    const lost = whole.rowCount - table.rowCount;
    if (lost > 0)
      notices.push(
        `The plots leave out ${counted(lost, 'row')} of ${whole.name} without a value of ${column}.`,
      );
    return table;
  };
  const tables = given.map((whole) =>
    withValue(withValue(asTable(model, whole, whole.name), response), populations?.column ?? null),
  );
  if (!populations) return { ...viewOf(model, tables, notices), comparisons };
  return {
    series: [],
    rows: sum(tables.map(({ rowCount }) => rowCount)),
    points: [],
    trends: [],
    notices,
    comparisons,
    populations: populationViews(model, populations, tables, notices),
  };
}
