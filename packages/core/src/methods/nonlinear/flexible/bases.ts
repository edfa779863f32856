import { counted, listNames } from '../../../base/errors.js';
import { MAX_TERMS, type CurveBasis } from '../../../math/bases/curve-basis.js';
import { pooledKnots } from '../../../toolkit/knots.js';
import type { FitContext } from '../../../toolkit/method.js';

const MIN_VALUES = 10;
const STRAIGHT: CurveBasis = { knots: [], levels: [], terms: 1 };

/**
 * The most terms of a curve. With the constant, q terms resolve about (q + 1)² cells of a pair of columns, and the
 * average cell must hold a group. The sums must also number at most half the values that they are taken from.
 */
export function allowedTerms(rows: number, columns: number, slices: number, minGroupRows: number): number {
  const allowed = (terms: number): boolean =>
    (terms + 1) ** 2 * minGroupRows <= rows && terms * ((columns * terms + 1) / 2 + slices) <= rows / 2;
  let terms = MAX_TERMS;
  while (terms > 1 && !allowed(terms)) terms--;
  return terms;
}

/** Each column's basis, decided on counts alone. */
export async function chooseBases(context: FitContext, counts: readonly number[]): Promise<CurveBasis[]> {
  const { rows, columns, names, minGroupRows } = context;
  // A slice's sums of q terms are q moments, which would give the values of up to q rows.
  const bySlice = Math.max(2, Math.floor(Math.min(...counts) / 2));
  const most = Math.min(bySlice, allowedTerms(rows, columns.length, counts.length, minGroupRows));
  if (most === 1) {
    context.notice(
      `${counted(rows, 'row')} are too few for curves of ${counted(columns.length, 'column')}, so every column ` +
        'enters as a straight line and the fit is that of sir. Bring more rows, or use fewer columns.',
    );
    return columns.map(() => STRAIGHT);
  }
  context.stage('quantiles');
  const found = await pooledKnots(context);
  // With a term for each distinct value, a combination of terms would pick out the rows of a rare one.
  const bases = found.map(({ knots, levels, values }) => {
    const terms = Math.min(most, Math.floor(knots.length / 2));
    return values < MIN_VALUES || terms < 2 ? STRAIGHT : { knots, levels, terms };
  });
  // A line is all that two values, such as a category's level, can have.
  const straight = columns.filter((j) => bases[j] === STRAIGHT && found[j].values > 2);
  if (straight.length > 0) {
    context.notice(
      'These columns enter as straight lines, since too few of their values could be told apart: ' +
        `${listNames(straight.map((j) => names[j]))}.`,
    );
  }
  return bases;
}
