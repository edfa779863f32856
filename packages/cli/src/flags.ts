import { InvalidArgumentError, Option, type Command } from 'commander';

export function wholeNumber(text: string): number {
  if (/^-?\d+$/.test(text)) return Number(text);
  throw new InvalidArgumentError('Expected a whole number.');
}

function dimension(text: string): number | 'auto' {
  if (text === 'auto') return text;
  if (/^[1-9]\d*$/.test(text)) return Number(text);
  throw new InvalidArgumentError('Expected a whole number of at least 1, or auto.');
}

export function repeated(text: string, earlier: string[] = []): string[] {
  return [...earlier, text];
}

export function seconds(text: string): number {
  if (Number(text) > 0 && Number.isFinite(Number(text))) return Number(text);
  throw new InvalidArgumentError('Expected a number of seconds above zero.');
}

export function decimal(text: string): number {
  if (text.trim() !== '' && Number.isFinite(Number(text))) return Number(text);
  throw new InvalidArgumentError('Expected a number.');
}

export const BOUNDS = [
  '--bounds <LO:HI|file>',
  "declared bounds for every numeric feature, or a JSON file with each column's bounds or levels",
] as const;

/** The flags that a private fit and its forecast share. */
export function withPrivacyFlags(command: Command): Command {
  return command
    .option('--epsilon <E>', 'the budget of a differentially private fit', decimal)
    .option('--delta <D>', 'its delta (default: 1e-6)', decimal)
    .addOption(
      new Option('--noise <where>', 'who adds the noise; the coordinator by default').choices([
        'coordinator',
        'sites',
      ]),
    )
    .option(
      '--honest-sites <N>',
      'with --noise sites, how many are assumed honest (default: all but one)',
      wholeNumber,
    );
}

export function withColumnFlags(command: Command): Command {
  return command
    .option('--response <column>', 'the column to explain; mddm and the Fourier methods take several, as a,b')
    .option('--features <a,b>', 'consider only these columns', repeated)
    .option('--exclude <a,b>', 'leave these columns out', repeated);
}

export function withOutputFlags(command: Command): Command {
  return command
    .option('--out <model.json>', 'save the model')
    .option('--report <report.html>', 'save a page with the finding and its plots')
    .option('--json', 'print JSON in place of the summary');
}

/** The flags that say what to fit. */
export function withPlanFlags(command: Command): Command {
  const fitting = withColumnFlags(command)
    .option('--method <name>', 'see `fedslice methods` (default: fedssir, or dp-sir with --epsilon)')
    .option('--dimension <K|auto>', 'the number of directions (default: auto)', dimension)
    .option('--set <option=value>', "one of the method's options; repeatable", repeated)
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
    .option('--seed <N>', 'draws the folds, never keys, masks or noise (default: 1)', wholeNumber);
  return withPrivacyFlags(fitting).option(...BOUNDS);
}

/** The flags that `fit` and `submit` share. */
export function withMethodFlags(command: Command): Command {
  return withOutputFlags(
    withPlanFlags(command)
      .option('--resume <model.json>', 'go on from this model with new rows, keeping its method and options')
      .option(
        '--compare',
        'give each site its held-out error with the federated directions, against its own fit or mean',
      ),
  );
}

export function categoricalFlag(): Option {
  return new Option('--categorical <a,b>', 'read the numbers in these columns as unordered levels').argParser(
    repeated,
  );
}

export function withPluginFlag(command: Command): Command {
  return command
    .option(
      '--plugin <file.js>',
      'run this file, and add its method; repeatable',
      (file, files: string[] = []) => [...files, file],
    )
    .hook('preAction', async () => {
      const flags = command.opts<{ plugin?: string[] }>();
      const { plugin = [] } = flags;
      // The remaining flags become a fit's options.
      delete flags.plugin;
      for (const file of plugin) await (await import('../../node/src/plugins.js')).loadPlugin(file);
    });
}
