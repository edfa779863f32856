import Papa from 'papaparse';
import { InputError, predict, transform } from '../../../core/src/index.js';
import { checkOutput, readModel, readTable, writeAtomically } from '../files.js';
import { printNotice } from '../text.js';

/** Text that a spreadsheet would run as a formula. A signed number is not. */
const FORMULA = /^(?![+-]?\d*\.?\d+(e[+-]?\d+)?$)[=+\-@\t\r]/;

async function writeCsv(rows: (string | number)[][], out: string | undefined): Promise<void> {
  const text = `${Papa.unparse(rows, { newline: '\n', escapeFormulae: FORMULA })}\n`;
  if (out === undefined) process.stdout.write(text);
  else await writeAtomically(out, text);
}

export function runTransform(modelPath: string, file: string, { out }: { out?: string }): Promise<void> {
  checkOutput(out, [modelPath, file]);
  const model = readModel(modelPath);
  if (model.dimension === 0) {
    throw new InputError(
      'bad-model',
      `${modelPath} has no directions, so there are no scores. Fit with --dimension 1 to force one.`,
    );
  }
  const scores = transform(model, readTable(file), { onNotice: printNotice });
  return writeCsv([model.directions.map((_, k) => `score${k + 1}`), ...scores.to2DArray()], out);
}

export function runPredict(
  modelPath: string,
  file: string,
  { train, out }: { train: string; out?: string },
): Promise<void> {
  checkOutput(out, [modelPath, file, train]);
  const notices = new Set<string>();
  const result = predict(readModel(modelPath), readTable(file), readTable(train), {
    onNotice: (notice) => notices.add(notice),
  });
  for (const notice of notices) printNotice(notice);
  const rows =
    result.type === 'number'
      ? [['prediction'], ...result.values.map((value) => [value])]
      : [
          ['prediction', ...result.classes.map((name) => `probability=${name}`)],
          ...result.values.map((value, i) => [value, ...result.probabilities[i]]),
        ];
  return writeCsv(rows, out);
}
