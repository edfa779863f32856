import { counted, listNames } from '../../core/src/errors.js';
import type { Model } from '../../core/src/index.js';
import { range } from '../../core/src/linalg/vector.js';
import type { DimensionTest } from '../../core/src/methods/classical/dimension-test.js';
import { alignColumns, formatBytes, wrap } from './text.js';

/** Only a simulation knows each site's rows. */
export interface Fitted {
  model: Model;
  sites: { name: string; rows?: number }[];
  leftOut?: string[];
}

const MOST_COLUMNS = 40;
const MOST_DIRECTIONS = 4;

function finding({ dimension, selected, features, response }: Model): string {
  const columns = counted(features.length, 'column');
  if (dimension === 0)
    return `Nothing was found: no direction in the ${columns} explains ${response} better than chance (K = 0).`;
  const used =
    selected.length === features.length ? `using all ${columns}` : `using ${selected.length} of ${columns}`;
  return `Found ${counted(dimension, 'direction')} (K = ${dimension}), ${used}.`;
}

function loadings({ features, directions, scale, selected, dimension }: Model): string[] {
  const shown = directions.slice(0, MOST_DIRECTIONS);
  const size = (j: number): number => Math.hypot(...directions.map((direction) => direction[j] * scale[j]));
  const order = range(features.length)
    .filter((j) => size(j) > 0)
    .sort((i, j) => size(j) - size(i));
  const rows = order
    .slice(0, MOST_COLUMNS)
    .map((j) => [
      features[j],
      ...shown.flatMap((direction) => [
        (direction[j] * scale[j]).toFixed(3),
        `(${direction[j].toPrecision(3)})`,
      ]),
    ]);
  const header = [
    'column',
    ...shown.flatMap((_, k) => [dimension > 1 ? `direction ${k + 1}` : 'loading', '(per unit)']),
  ];
  const hidden = [
    ...(selected.length > MOST_COLUMNS ? [counted(selected.length - MOST_COLUMNS, 'more column')] : []),
    ...(dimension > MOST_DIRECTIONS ? [counted(dimension - MOST_DIRECTIONS, 'more direction')] : []),
  ];
  return [
    ...alignColumns([header, ...rows]),
    ...(hidden.length > 0 ? [`  The model (--out or --json) has ${hidden.join(' and ')}.`] : []),
    '',
    "Loadings are per standard deviation of a column, and in brackets per the column's own unit.",
  ];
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
      pValue < 1e-4 ? '< 0.0001' : pValue.toFixed(4),
    ]);
  return ['', ...alignColumns([['test', 'chi-square', 'df', 'p'], ...rows])];
}

function guarantee({ privacy, diagnostics: { noiseShare } }: Model): string[] {
  if (!privacy) return [];
  const { epsilon, delta, rho, noise, honestSites, releases } = privacy;
  const trust =
    noise === 'sites'
      ? `The sites added the noise, and at least ${honestSites} of them must be honest.`
      : 'The coordinator added the noise, and saw exact sums.';
  const lines = [
    `epsilon ${epsilon}, delta ${delta} (rho ${rho.toPrecision(3)}), over ${counted(releases.length, 'release')}. ${trust}`,
    ...(typeof noiseShare === 'number'
      ? [`Noise accounts for about ${Math.ceil(100 * noiseShare)}% of the scores' variance.`]
      : []),
    'Any value outside its bounds was clipped, and any gap took a declared value. Neither was counted.',
  ];
  return ['', 'Differential privacy', ...lines.flatMap((line) => wrap(line, '  '))];
}

function traffic({ sites, diagnostics: { rounds, bytes, converged } }: Model): string {
  const sent =
    sites > 1
      ? `The sites sent ${formatBytes(bytes)} of masked sums in ${counted(rounds, 'round')}.`
      : `With one site there is nothing to mask; the fit took ${counted(rounds, 'round')}.`;
  return converged ? sent : `${sent} It did NOT converge.`;
}

/** What a person needs from a fit, as lines. */
export function summarize({ model, sites, leftOut = [] }: Fitted): string[] {
  const { notices } = model.diagnostics;
  const subject = model.response === null ? model.method : `${model.method} of ${model.response}`;
  return [
    `${subject}: ${counted(model.sites, 'site')}, ${counted(model.rows, 'row')}`,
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
    ...(model.dimension > 0 ? ['', ...loadings(model)] : []),
    ...eigenvalues(model),
    ...tests(model),
    ...guarantee(model),
    ...(notices.length > 0 ? ['', 'Notices', ...notices.flatMap((notice) => wrap(notice, '  - '))] : []),
    '',
    traffic(model),
  ];
}
