import { readFileSync } from 'node:fs';
import { Command, Option } from 'commander';
import type { ApplyFlags } from './commands/apply.js';
import type { DemoFlags } from './commands/demo.js';
import type { FitFlags } from './commands/fit.js';
import type { ForecastFlags } from './commands/forecast.js';
import type { InspectFlags } from './commands/inspect.js';
import type { ReportFlags } from './commands/report.js';
import type { ValidateFlags } from './commands/validate.js';
import {
  categoricalFlag,
  decimal,
  repeated,
  seconds,
  wholeNumber,
  withMethodFlags,
  withPlanFlags,
  withPluginFlag,
  withPrivacyFlags,
} from './flags.js';
import { addNetworkCommands, CA, INSECURE } from './network-program.js';
import { withReadFlags } from './read-flags.js';
import { withoutAddresses } from './text.js';

const FILES =
  'CSV or other delimited text, Excel, Parquet, JSON or a postgres:// address; - is standard input';
const KEEP = ['--keep <a,b>', 'copy these columns, such as an identifier, to the output'] as const;

const RUN_METHODS = ['fit', 'validate', 'report', 'methods', 'serve', 'join', 'submit', 'status'];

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
    .exitOverride()
    .configureOutput({ outputError: (text, write) => write(withoutAddresses(text)) })
    .commandsGroup('On one machine:');

  const fit = withMethodFlags(program.command('fit'))
    .summary('fit a model, with each file as a site')
    .description(
      'Fits a model. Each file is a site; all sites run in this process and share only masked sums.',
    )
    .argument('<files...>', FILES)
    .option('--site-column <column>', 'split one file into a site for each value of this column')
    .option('--min-site-rows <N>', 'leave out smaller sites (default: 10)', wholeNumber)
    .addOption(categoricalFlag())
    .addHelpText(
      'after',
      '\nExample:\n  fedslice fit north.csv south.csv west.csv --response outcome --out model.json',
    )
    .action(async (files: string[], flags: FitFlags) =>
      (await import('./commands/fit.js')).runFit(files, flags),
    );

  const validate = withPlanFlags(program.command('validate'))
    .summary('say how well a method or a saved model predicts rows that it has not seen')
    .description(
      'Fits again without each site or fold, and scores the predictions of the rows that were left out. Each file is a site.',
    )
    .argument('<files...>', `${FILES}; with --server, your copy of the study`)
    .addOption(
      new Option('--by <part>', 'what is left out in turn (default: fold)').choices(['site', 'fold']),
    )
    .option('--folds <N>', 'the number of folds (default: 5)', wholeNumber)
    .option('--methods <a,b>', 'compare these methods on the same rows', repeated)
    .option('--model <model.json>', 'score this model on all rows, and fit nothing')
    .option('--site-column <column>', 'split one file into a site for each value of this column')
    .option('--min-site-rows <N>', 'leave out smaller sites (default: 10)', wholeNumber)
    .addOption(categoricalFlag())
    .option('--out <validation.json>', 'save the figures')
    .option('--report <report.html>', 'save a page with the figures and their plots')
    .option('--json', 'print JSON in place of the summary')
    .optionsGroup('Across institutions:')
    .option('--server <url>', "the coordinator's URL")
    .option('--key <analyst.key>', "the analyst's key file")
    .option('--sites <a,b>', 'only these sites (default: all)', repeated)
    .option('--site-figures', "ask for each site's own figures, which every site's policy must allow")
    .option('--detach', "print the job's id and return at once")
    .option(
      '--timeout <seconds>',
      'how long to wait for a site or a coordinator that is offline (default: 300)',
      seconds,
    )
    .option(...CA)
    .option(...INSECURE)
    .addHelpText(
      'after',
      '\nExamples:\n  fedslice validate north.csv south.csv west.csv --response outcome --by site\n' +
        '  fedslice validate new.csv --model model.json\n' +
        '  fedslice validate study.json --server URL --key analyst.key --by fold',
    )
    .action(async (files: string[], flags: ValidateFlags) =>
      (await import('./commands/validate.js')).runValidate(files, flags),
    );

  const inspect = program
    .command('inspect')
    .description("show how files are read, each column's type and gaps, and where the files disagree")
    .argument('<files...>', FILES)
    .addOption(categoricalFlag())
    .option('--json', 'print it as an object')
    .action(async (files: string[], flags: InspectFlags) =>
      (await import('./commands/inspect.js')).runInspect(files, flags),
    );

  const transform = program
    .command('transform')
    .description("write each row's scores as CSV")
    .argument('<model.json>', 'a model saved by fit')
    .argument('<file>', "a table with the model's selected columns")
    .option(...KEEP, repeated)
    .option('--train <file>', "the site's rows in the fit, if the model left directions at the site")
    .option('--fitted', "write each cell's fitted mean instead, for a model of binary or count columns")
    .option('--out <scores.csv>', 'write to a file')
    .action(async (model: string, file: string, flags: ApplyFlags) =>
      (await import('./commands/apply.js')).runTransform(model, file, flags),
    );

  const predict = program
    .command('predict')
    .description("predict each row's response, by the model itself or adapted to a site's own rows")
    .argument('<model.json>', 'a model saved by fit')
    .argument('<file>', "a table with the model's selected columns")
    .option(
      '--train <file>',
      "the site's own rows, with the response, to adapt the link to; needed if the model has none, such as a private, resumed or older one",
    )
    .option(...KEEP, repeated)
    .option('--out <predictions.csv>', 'write to a file')
    .action(async (model: string, file: string, flags: ApplyFlags & { train?: string }) =>
      (await import('./commands/apply.js')).runPredict(model, file, flags),
    );

  const report = program
    .command('report')
    .description("write one page, which works offline, with a model's finding and its plots")
    .argument('<model.json>', 'a saved model, or the figures of a validation')
    .argument('[files...]', 'rows to plot against the scores; the page then holds local data')
    .requiredOption('--out <report.html>', 'the page')
    .action(async (model: string, files: string[], flags: ReportFlags) =>
      (await import('./commands/report.js')).runReport(model, files, flags),
    );

  [fit, validate, inspect, transform, predict, report].forEach(withReadFlags);

  program
    .command('loadings')
    .description("write a model's loadings as CSV, a row for each feature")
    .argument('<model.json>', 'a model saved by fit')
    .option('--out <loadings.csv>', 'write to a file')
    .action(async (model: string, flags: { out?: string }) =>
      (await import('./commands/apply.js')).runLoadings(model, flags),
    );

  withPrivacyFlags(
    program
      .command('forecast')
      .description('estimate the error of a private fit from synthetic data, before any budget is spent')
      .requiredOption('--rows <N>', 'the rows of all sites together', wholeNumber)
      .requiredOption('--columns <N>', 'the number of features', wholeNumber),
  )
    .option('--method <name>', 'a private method (default: dp-sir)')
    .option('--set <option=value>', "one of the method's options; repeatable", repeated)
    .option('--sites <N>', 'the number of sites, which matters with --noise sites (default: 3)', wholeNumber)
    .option('--share <R2>', 'the share of variance that the direction explains (default: 0.5)', decimal)
    .option('--json', 'print it as an object')
    .action(async (flags: ForecastFlags) => (await import('./commands/forecast.js')).runForecast(flags));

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
    .option('--network', 'run a coordinator and three sites as processes on this machine')
    .option('--seed <N>', 'draws the data', wholeNumber, 1)
    .action(async (flags: DemoFlags) => (await import('./commands/demo.js')).runDemo(flags));

  addNetworkCommands(program);
  program.commands.filter((command) => RUN_METHODS.includes(command.name())).forEach(withPluginFlag);
  return program;
}
