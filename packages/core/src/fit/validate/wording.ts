/** What the summary and the report both say of a validation. */
import { counted } from '../../base/errors.js';
import { formatNumber } from '../../base/format.js';
import type { Scored, Validation, ValidationFigures } from './validation.js';

type Figure = keyof ValidationFigures;

const LABELS: Record<Figure, string> = {
  auc: 'AUC',
  brier: 'Brier score',
  r2: 'R²',
  rmse: 'RMSE',
  calibrationSlope: 'calibration slope',
  calibrationIntercept: 'calibration intercept',
};

export interface FigureTable {
  title: string;
  header: string[];
  rows: string[][];
  note?: string;
}

function figuresIn(all: readonly Scored[]): Figure[] {
  return (Object.keys(LABELS) as Figure[]).filter((name) => all.some(({ overall }) => name in overall));
}

function written(name: Figure, value: number): string {
  const inUnits = name === 'rmse' || name === 'calibrationIntercept';
  return inUnits ? formatNumber(value) : value.toFixed(3).replace(/^-(?=0\.000)/, '');
}

function cell({ overall, intervals }: Scored, name: Figure, withInterval = true): string {
  const [value, interval] = [overall[name], intervals[name]];
  if (value === undefined || !interval) return '–';
  const ends = interval.map((end) => written(name, end)).join(' to ');
  return withInterval ? `${written(name, value)} (${ends})` : written(name, value);
}

/** The main figures, by their labels. */
export function headlineFigures(validation: Validation): Record<string, string> {
  return Object.fromEntries(
    figuresIn([validation]).map((name) => [LABELS[name], cell(validation, name, false)]),
  );
}

export function validationSubject({ methods, response }: Validation): string {
  return `Validation of ${methods.map(({ method }) => method).join(', ')} for ${response}`;
}

export function validationDesign({ by, folds, rows, sites, response, positive }: Validation): string {
  const where = `${counted(rows, 'row')} at ${counted(sites, 'site')}`;
  const how = {
    site: `Each of ${where} was predicted by a fit without its site.`,
    fold: `Each of ${where} was predicted by a fit without its fold, of ${folds}.`,
    model: `The saved model predicted ${where}.`,
  }[by];
  return positive === undefined ? how : `${how} A prediction is the chance that ${response} is ${positive}.`;
}

export function figureTables({ methods }: Validation): FigureTable[] {
  const byMethod = (
    columns: readonly (Scored & { method: string })[],
  ): Pick<FigureTable, 'header' | 'rows'> => ({
    header: ['figure', ...columns.map(({ method }) => method)],
    rows: figuresIn(columns).map((name) => [LABELS[name], ...columns.map((scored) => cell(scored, name))]),
  });
  const differences = methods.flatMap(({ method, difference }) =>
    difference ? { ...difference, method } : [],
  );
  const sites = methods.flatMap(({ method, bySite = [] }) => {
    if (bySite.length < 2) return [];
    const names = figuresIn(bySite);
    return {
      title: methods.length > 1 ? `${method} at each site` : 'At each site',
      header: ['site', 'rows', ...names.map((name) => LABELS[name].replace('calibration ', ''))],
      rows: bySite.map((own) => [
        own.site,
        String(own.rows),
        ...names.map((name, f) => cell(own, name, f === 0)),
      ]),
    };
  });
  const difference = {
    title: `Difference from ${methods[0].method}`,
    ...byMethod(differences),
    note: 'The methods predicted the same rows. An interval that holds 0 leaves open which is better.',
  };
  return [
    {
      title: 'Held-out figures',
      ...byMethod(methods),
      note: 'In brackets, 95% intervals. Calibrated predictions have slope 1 and intercept 0.',
    },
    ...(differences.length > 0 ? [difference] : []),
    ...sites,
  ];
}
