import { readFileSync } from 'node:fs';
import { Command, InvalidArgumentError, Option } from 'commander';
import type { DemoFlags } from './commands/demo.js';
import type { FitFlags } from './commands/fit.js';

function wholeNumber(text: string): number {
  if (/^-?\d+$/.test(text)) return Number(text);
  throw new InvalidArgumentError('Expected a whole number.');
}

function dimension(text: string): number | 'auto' {
  if (text === 'auto') return text;
  if (/^[1-9]\d*$/.test(text)) return Number(text);
  throw new InvalidArgumentError('Expected a whole number of at least 1, or auto.');
}

function repeated(text: string, earlier: string[] = []): string[] {
  return [...earlier, text];
}

function version(): string {
  const manifest = readFileSync(new URL('../../../package.json', import.meta.url), 'utf8');
  return (JSON.parse(manifest) as { version: string }).version;
}

/** The commands and their flags. Each command's code is loaded only when it runs, so that help is quick. */
export function createProgram(): Command {
  const program = new Command('fedslice')
    .description(
      'Finds which columns, and which combinations of them, explain an outcome across sites that share only masked sums.',
    )
    .version(version())
    .exitOverride();

  program
    .command('fit')
    .summary('fit a model, with each CSV file as a site')
    .description(
      'Fits a model. Each file is a site; all sites run in this process and share only masked sums.',
    )
    .argument('<files...>', 'CSV files with a header row')
    .option('--response <column>', 'the column to explain')
    .option('--site-column <column>', 'split one file into a site for each value of this column')
    .option('--features <a,b>', 'consider only these columns', repeated)
    .option('--exclude <a,b>', 'leave these columns out', repeated)
    .option('--categorical <a,b>', 'read the numbers in these columns as unordered levels', repeated)
    .option('--method <name>', 'see `fedslice methods` (default: fedssir)')
    .option('--dimension <K|auto>', 'the number of directions (default: auto)', dimension)
    .option('--set <option=value>', "one of the method's options; repeatable", repeated)
    .option('--min-site-rows <N>', 'leave out smaller sites (default: 10)', wholeNumber)
    .option(
      '--min-group-rows <N>',
      'the smallest slice, class or level that is summed over (default: 5)',
      wholeNumber,
    )
    .addOption(
      new Option(
        '--missing <rule>',
        "a gap takes the site's mean (the default), drops its row, or is an error",
      ).choices(['mean', 'drop', 'error']),
    )
    .addOption(
      new Option('--aggregation <route>', 'how the covariance is combined; secure-sum by default').choices([
        'secure-sum',
        'fedsvd',
      ]),
    )
    .option('--seed <N>', 'draws the folds, never keys or masks (default: 1)', wholeNumber)
    .option('--out <model.json>', 'save the model')
    .option('--json', 'print the model in place of the summary')
    .addHelpText(
      'after',
      '\nExample:\n  fedslice fit north.csv south.csv west.csv --response outcome --out model.json',
    )
    .action(async (files: string[], flags: FitFlags) =>
      (await import('./commands/fit.js')).runFit(files, flags),
    );

  program
    .command('transform')
    .description("write each row's scores as CSV")
    .argument('<model.json>', 'a model saved by fit')
    .argument('<file>', "a CSV file with the model's selected columns")
    .option('--out <scores.csv>', 'write to a file')
    .action(async (model: string, file: string, flags: { out?: string }) =>
      (await import('./commands/apply.js')).runTransform(model, file, flags),
    );

  program
    .command('predict')
    .description("predict each row's response through a site's own link")
    .argument('<model.json>', 'a model saved by fit')
    .argument('<file>', "a CSV file with the model's selected columns")
    .requiredOption('--train <file>', "the site's own rows, with the response, on which the link is fitted")
    .option('--out <predictions.csv>', 'write to a file')
    .action(async (model: string, file: string, flags: { train: string; out?: string }) =>
      (await import('./commands/apply.js')).runPredict(model, file, flags),
    );

  program
    .command('methods')
    .description('list the methods, or show the options of one')
    .argument('[name]', 'a method')
    .option('--json', 'print an array of descriptions')
    .action(async (name: string | undefined, flags: { json?: boolean }) =>
      (await import('./commands/methods.js')).runMethods(name, flags),
    );

  program
    .command('demo')
    .description('compare a federated fit with each site alone, on synthetic data with a known truth')
    .option('--seed <N>', 'draws the data', wholeNumber, 1)
    .action(async (flags: DemoFlags) => (await import('./commands/demo.js')).runDemo(flags));

  return program;
}
