import { asJson, InputError } from '../../../core/src/entries/base.js';
import { defaultMethod, describeMethod, findMethod, forecast } from '../../../core/src/entries/fit.js';
import { methodOptions } from '../method-flags.js';
import { alignColumns, printLines, wrap } from '../text.js';

/** Flags that are not listed have the names of their options. */
export interface ForecastFlags {
  rows: number;
  columns: number;
  epsilon?: number;
  method?: string;
  set?: string[];
  json?: boolean;
}

export async function runForecast({ epsilon, set = [], json, ...flags }: ForecastFlags): Promise<void> {
  if (epsilon === undefined)
    throw new InputError('bad-option', 'forecast needs --epsilon, the budget to try.');
  const method = describeMethod(findMethod(flags.method ?? defaultMethod({ epsilon })));
  const found = await forecast({ ...flags, epsilon, ...methodOptions(method, set) });
  if (json) return void process.stdout.write(asJson(found));
  printLines([
    `${method.name} on ${flags.rows} rows and ${flags.columns} columns at epsilon ${epsilon} (rho ${found.rho.toPrecision(3)})`,
    '',
    ...alignColumns([
      ['expected error', found.error.toFixed(3)],
      ['in a bad run', found.errorHigh.toFixed(3)],
      ['without noise', found.samplingError.toFixed(3)],
      ['correlation with the true scores', found.correlation.toFixed(3)],
    ]),
    '',
    ...(found.mostlyNoise
      ? ['The fit would be mostly noise. Use more rows, fewer columns or a larger epsilon.', '']
      : []),
    ...wrap(
      'An error of 0 is the true direction, and 1.41 is no better than chance. The figures come from ' +
        `${found.runs} fits to synthetic tables with independent columns and bounds at three standard deviations. ` +
        'Correlated columns, loose bounds or a smaller --share give larger errors. No budget was spent.',
    ),
  ]);
}
