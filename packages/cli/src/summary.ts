import { counted, formatPValue, listNames } from '../../core/src/entries/base.js';
import {
  COMPARISON_HEADER,
  comparisonNotes,
  comparisonRow,
  type DimensionTest,
} from '../../core/src/entries/fit.js';
import {
  blendTable,
  coefficientTable,
  columnCounts,
  guaranteeOf,
  isShrunken,
  latentLoadingsNote,
  moreFeatures,
  nonlinearityOf,
  populationModels,
  rankedFeatures,
  shareLabels,
  shrinkageNote,
  stabilityNotes,
  subjectOf,
  trafficOf,
  transitionTables,
  type Regression,
} from '../../core/src/entries/model.js';
import type { Comparison, Model, Table } from '../../core/src/index.js';
import { alignColumns, wrap } from './text.js';

/** Only a simulation knows each site's rows. */
export interface Fitted {
  model: Model;
  sites: { name: string; rows?: number }[];
  leftOut?: string[];
  tables?: Table[];
  comparisons?: Comparison[];
}

const MAX_COLUMNS = 40;
/** A shrunken direction has a long tail of small loadings. */
const MAX_SHRUNKEN = 15;
const MAX_DIRECTIONS = 4;
const MAX_RANKED = 20;
const UNITS = "Loadings are per standard deviation of a column, and in brackets per the column's own unit.";

function finding(model: Model): string {
  const { dimension, response, populations, expansion } = model;
  const count = columnCounts(model);
  const columns = counted(count.all, 'column');
  const noun = expansion ? 'nonlinear score' : 'direction';
  if (dimension === 0)
    return `Nothing was found: no ${noun} in the ${columns} explains ${response} better than chance (K = 0).`;
  const used = count.used === count.all ? `using all ${columns}` : `using ${count.used} of ${columns}`;
  if (populations)
    return `Found up to ${counted(dimension, 'direction')} in each of ${counted(populations.groups.length, 'population')}, ${used}.`;
  return `Found ${counted(dimension, noun)} (K = ${dimension}), ${used}.`;
}

function loadings(model: Model): string[] {
  const { features, directions, scale, dimension } = model;
  const shown = directions.slice(0, MAX_DIRECTIONS);
  const shares = shareLabels(model);
  const ranked = rankedFeatures(model);
  const most = isShrunken(model) ? MAX_SHRUNKEN : MAX_COLUMNS;
  const rows = ranked
    .slice(0, most)
    .map((j) => [
      features[j],
      ...shown.flatMap((direction) => [
        (direction[j] * scale[j]).toFixed(3),
        `(${direction[j].toPrecision(3)})`,
      ]),
      ...(shares ? [shares.get(features[j]) ?? ''] : []),
    ]);
  const header = [
    'column',
    ...shown.flatMap((_, k) => [dimension > 1 ? `direction ${k + 1}` : 'loading', '(per unit)']),
    ...(shares ? ['chosen'] : []),
  ];
  const hidden = [
    ...moreFeatures(
      model,
      ranked.slice(most).map((j) => features[j]),
    ),
    ...(dimension > MAX_DIRECTIONS ? [counted(dimension - MAX_DIRECTIONS, 'more direction')] : []),
  ];
  return [
    ...alignColumns([header, ...rows]),
    ...(hidden.length > 0 ? [`  The model (--out or --json) has ${hidden.join(' and ')}.`] : []),
  ];
}

function regressionLines(model: Model, regression: Regression): string[] {
  const { header, rows, notes } = coefficientTable(model, regression);
  const hidden = moreFeatures(
    model,
    rows.slice(1 + MAX_COLUMNS).map(([name]) => name),
  );
  const ranked = (model.diagnostics.importance as { column: string }[] | undefined)?.map(
    ({ column }) => column,
  );
  return [
    '',
    ...alignColumns([header, ...rows.slice(0, 1 + MAX_COLUMNS)]),
    ...(hidden.length > 0 ? [`  The model (--out or --json) has ${hidden.join(' and ')}.`] : []),
    '',
    ...notes.flatMap((note) => wrap(note)),
    ...(ranked
      ? ['', 'Ranking (diagnostics.importance in the model)', ...wrap(listNames(ranked, MAX_RANKED), '  ')]
      : []),
  ];
}

function scoreLines(model: Model): string[] {
  if (model.regression) return regressionLines(model, model.regression);
  if (model.dimension === 0) return [];
  if (!model.expansion) {
    const { meaning, warning } = stabilityNotes(model);
    const notes = [latentLoadingsNote(model) ?? UNITS, meaning, warning, shrinkageNote(model)];
    return ['', ...loadings(model), '', ...notes.flatMap((note) => wrap(note ?? ''))];
  }
  return ['', ...nonlinearityOf(model).flatMap((line) => wrap(line, '  ')), ''];
}

function transitionLines(model: Model): string[] {
  return transitionTables(model).flatMap(({ title, header, textColumns, rows, notes }) => [
    '',
    title,
    ...alignColumns([header, ...rows.slice(0, MAX_COLUMNS)], textColumns),
    ...(rows.length > MAX_COLUMNS
      ? [`  The model (--out or --json) has ${counted(rows.length - MAX_COLUMNS, 'more line')}.`]
      : []),
    '',
    ...notes.flatMap((note) => wrap(note)),
  ]);
}

function blendLines(model: Model): string[] {
  const table = blendTable(model);
  return table
    ? ['', table.title, ...alignColumns([table.header, ...table.rows], 2), ...wrap(table.note, '  ')]
    : [];
}

function eigenvalues({ eigenvalues: values, dimension }: Model): string[] {
  if (values.length === 0) return [];
  const shown = values.slice(0, Math.min(10, dimension + 3)).map((value) => value.toPrecision(4));
  return [`Eigenvalues: ${shown.join(', ')}${shown.length < values.length ? ', ...' : ''}`];
}

function tests({ diagnostics, dimension }: Model): string[] {
  const all = diagnostics.tests as DimensionTest[] | undefined;
  if (!all) return [];
  const rows = all
    .slice(0, Math.min(10, dimension + 2))
    .map(({ dimension: k, statistic, df, pValue }) => [
      `K = ${k} against more`,
      statistic.toFixed(2),
      String(df),
      formatPValue(pValue),
    ]);
  return ['', ...alignColumns([['test', 'chi-square', 'df', 'p'], ...rows])];
}

function populationLines(whole: Model): string[] {
  const lines = populationModels(whole).flatMap(({ name, kept, model }) => [
    '',
    `${name}: ${counted(model.rows, 'row')}, K = ${model.dimension}`,
    ...(kept ? ['  Its directions stay at its site.'] : model.dimension > 0 ? loadings(model) : []),
    ...eigenvalues(model).map((line) => `  ${line}`),
  ]);
  return whole.dimension > 0
    ? [...lines, '', 'The best directions for all populations at once', ...loadings(whole), '', UNITS]
    : lines;
}

function guarantee(model: Model): string[] {
  return model.privacy
    ? ['', 'Differential privacy', ...guaranteeOf(model).flatMap((line) => wrap(line, '  '))]
    : [];
}

export function comparisonLines(comparisons: readonly Comparison[] | undefined): string[] {
  if (!comparisons) return [];
  return [
    '',
    'Was joining worth it?',
    ...alignColumns([COMPARISON_HEADER, ...comparisons.map(comparisonRow)], 3),
    ...comparisonNotes(comparisons).flatMap((note) => wrap(note, '  ')),
  ];
}

/** What a person needs from a fit, as lines. */
export function summarize({ model, sites, leftOut = [], comparisons }: Fitted): string[] {
  const { notices, converged } = model.diagnostics;
  return [
    `${subjectOf(model)}: ${counted(model.sites, 'site')}, ${counted(model.rows, 'row')}`,
    ...wrap(
      listNames(
        sites.map(({ name, rows }) =>
          (rows === undefined ? name : `${name} (${rows})`).replaceAll(' ', '\u00a0'),
        ),
      ),
      '  ',
    ).map((line) => line.replaceAll('\u00a0', ' ')),
    ...(leftOut.length > 0 ? wrap(`Too small: ${listNames(leftOut)}`, '  ') : []),
    '',
    finding(model),
    ...(model.populations ? populationLines(model) : [...scoreLines(model), ...eigenvalues(model)]),
    ...transitionLines(model),
    ...blendLines(model),
    ...tests(model),
    ...guarantee(model),
    ...comparisonLines(comparisons),
    ...(notices.length > 0 ? ['', 'Notices', ...notices.flatMap((notice) => wrap(notice, '  - '))] : []),
    '',
    converged ? trafficOf(model) : `${trafficOf(model)} It did NOT converge.`,
  ];
}
