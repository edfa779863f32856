import { isDatabase } from '../../../client/src/node/postgres/address.js';
import { range } from '../../../core/src/entries/base.js';
import { levelName, nameKey, type Cell, type Table } from '../../../core/src/entries/data.js';
import { populationModels } from '../../../core/src/entries/model.js';
import { InputError, predict, transform, type Model } from '../../../core/src/index.js';
import { checkOutput, readModel } from '../files.js';
import { columnList } from '../method-flags.js';
import type { ReadFlags } from '../read-flags.js';
import { inputsFor } from '../tables.js';
import { printNotice } from '../text.js';
import { writeCsv } from '../write-csv.js';

export interface ApplyFlags extends ReadFlags {
  keep?: string[];
  out?: string;
}

/** The kept columns, as the file has them, and then the results. */
function withKept(
  table: Table,
  keep: readonly string[] | undefined,
  [header, ...results]: Cell[][],
): Cell[][] {
  const names = [...new Set(columnList(keep, table.allColumns))];
  const clash = names.find((name) => header.some((column) => nameKey(String(column)) === nameKey(name)));
  if (clash !== undefined)
    throw new InputError(
      'bad-option',
      `--keep ${clash} would give two columns of that name. Rename it in the file.`,
    );
  const columns = names.map((name) => table.cells(name));
  return [[...names, ...header], ...results.map((row, i) => [...columns.map((cells) => cells[i]), ...row])];
}

function checkDirections(model: Model, path: string, lacking: string): void {
  if (model.dimension > 0) return;
  throw new InputError(
    'bad-model',
    `${path} has no directions, so there are no ${lacking}. Fit with --dimension 1 to force one.`,
  );
}

function checkOrdered(file: string): void {
  if (isDatabase(file))
    throw new InputError(
      'bad-option',
      "A database's rows have no order to match the output to. Export them to a file, or use the weights that `fedslice loadings` writes in SQL.",
    );
}

export async function runTransform(
  modelPath: string,
  file: string,
  flags: ApplyFlags & { train?: string; fitted?: boolean },
): Promise<void> {
  const files = flags.train === undefined ? [file] : [file, flags.train];
  checkOrdered(file);
  checkOutput(flags.out, [modelPath, ...files]);
  const model = readModel(modelPath);
  checkDirections(model, modelPath, 'scores');
  if (flags.train !== undefined && !model.populations?.rebuild)
    throw new InputError(
      'bad-option',
      `${modelPath} holds all its directions, so there is nothing for --train to rebuild. Leave it out.`,
    );
  const inputs = inputsFor(model, files, flags);
  const table = await inputs.table(file);
  const train =
    flags.train === undefined || flags.train === file ? undefined : await inputs.table(flags.train);
  const scores = transform(model, table, { onNotice: printNotice, train, fitted: flags.fitted });
  const header = flags.fitted ? model.features : range(model.dimension).map((k) => `score${k + 1}`);
  await writeCsv(withKept(table, flags.keep, [header, ...scores.to2DArray()]), flags.out);
}

export async function runPredict(
  modelPath: string,
  file: string,
  flags: ApplyFlags & { train?: string },
): Promise<void> {
  const { train, out, keep } = flags;
  const files = train === undefined ? [file] : [file, train];
  checkOrdered(file);
  checkOutput(out, [modelPath, ...files]);
  const model = readModel(modelPath);
  const inputs = inputsFor(model, files, flags);
  const table = await inputs.table(file);
  const notices = new Set<string>();
  const options = { onNotice: (notice: string) => notices.add(notice) };
  const result =
    train === undefined
      ? predict(model, table, undefined, options)
      : predict(model, table, train === file ? table : await inputs.table(train), options);
  for (const notice of notices) printNotice(notice);
  const rows =
    result.type === 'classes'
      ? [
          ['prediction', ...result.classes.map((name) => `probability=${name}`)],
          ...result.values.map((value, i) => [value, ...result.probabilities[i]]),
        ]
      : [['prediction'], ...result.values.map((value) => [value])];
  await writeCsv(withKept(table, keep, rows), out);
}

/** A row for each feature. Directions that the model lacks, up to `dimension`, are zeros. */
function loadingRows(
  { features, categories, center, scale, directions }: Model,
  dimension: number,
): Cell[][] {
  const levels = new Map(
    categories.flatMap(({ column, levels: all }) =>
      all.map((level) => [levelName(column, level), [column, level]]),
    ),
  );
  return features.map((feature, j) => {
    const loadings = range(dimension).map((k) => directions.at(k)?.[j] ?? 0);
    return [
      feature,
      ...(levels.get(feature) ?? [feature, '']),
      center[j],
      scale[j],
      ...loadings,
      ...loadings.map((loading) => loading * scale[j]),
    ];
  });
}

export function runLoadings(modelPath: string, { out }: { out?: string }): Promise<void> {
  checkOutput(out, [modelPath]);
  const model = readModel(modelPath);
  if (model.expansion)
    throw new InputError(
      'bad-model',
      `${modelPath} is a nonlinear model, so it has no loadings. fedslice transform gives its scores.`,
    );
  checkDirections(model, modelPath, 'loadings');
  const { dimension, populations } = model;
  const numbered = (word: string): string[] => range(dimension).map((k) => `${word}${k + 1}`);
  const header = [
    'feature',
    'column',
    'level',
    'center',
    'scale',
    ...numbered('direction'),
    ...numbered('standardized'),
  ];
  if (!populations) return writeCsv([header, ...loadingRows(model, dimension)], out);
  const rows = populationModels(model).flatMap(({ name, kept, model: own }, g) => {
    if (kept) printNotice(`The directions of ${name} stay at its site, and are not listed.`);
    return kept ? [] : loadingRows(own, dimension).map((row) => [populations.groups[g].level, ...row]);
  });
  printNotice('The rows without a population hold the best directions for all populations at once.');
  const common = loadingRows(model, dimension).map((row) => ['', ...row]);
  return writeCsv([['population', ...header], ...rows, ...common], out);
}
