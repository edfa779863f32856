/** What the summary and the report both say of a regression. */
import { range } from '../base/lists.js';
import type { Model } from './model.js';
import type { Regression } from './regression.js';

interface CoefficientTable {
  header: string[];
  /** The intercept, the columns that had to stay in, and the others by falling standardised size. */
  rows: string[][];
  notes: string[];
}

const RATIOS = { gaussian: undefined, bernoulli: 'odds ratio', poisson: 'rate ratio' };

function meaningOf({ response }: Model, { family, classes }: Regression): string {
  return {
    gaussian: `A linear regression: a coefficient is the change in the mean of ${response}`,
    bernoulli: `A logistic regression: a coefficient is the change in the log odds that ${response} is ${classes?.[1] ?? 1}`,
    poisson: `A Poisson regression: a coefficient is the change in the log of the mean of ${response}`,
  }[family];
}

export function coefficientTable(model: Model, regression: Regression): CoefficientTable {
  const { features, scale, diagnostics } = model;
  const { family, intercept, coefficients, condition } = regression;
  const named = (j: number): boolean => condition.includes(features[j]);
  const size = (j: number): number => Math.abs(coefficients[j] * scale[j]);
  const shown = range(features.length)
    .filter((j) => coefficients[j] !== 0 || named(j))
    .sort((i, j) => Number(named(j)) - Number(named(i)) || size(j) - size(i));
  const ratio = RATIOS[family];
  const withRatio = (text: string): string[] => (ratio ? [text] : []);
  const ratioOf = (value: number): string => (Math.abs(value) < 700 ? Math.exp(value).toPrecision(4) : '-');
  const explained = diagnostics.devianceExplained;
  return {
    header: ['column', 'coefficient', ...withRatio(ratio ?? ''), 'per s.d.'],
    rows: [
      ['(intercept)', intercept.toPrecision(4), ...withRatio(''), ''],
      ...shown.map((j) => [
        named(j) ? `${features[j]} *` : features[j],
        coefficients[j].toPrecision(4),
        ...withRatio(ratioOf(coefficients[j])),
        (coefficients[j] * scale[j]).toPrecision(4),
      ]),
    ],
    notes: [
      `${meaningOf(model, regression)} for one unit of its column, with the others held.`,
      ...(condition.length > 0 ? ['* Named in condition, so it stays in whatever the data say.'] : []),
      ...(typeof explained === 'number' && shown.length > 0
        ? [
            `The fit explains ${Math.floor(100 * explained)}% of the ${ratio ? 'deviance' : 'variance'} in its own rows.`,
          ]
        : []),
    ],
  };
}
