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

export function withColumnFlags(command: Command): Command {
  return command
    .option('--response <column>', 'the column to explain')
    .option('--features <a,b>', 'consider only these columns', repeated)
    .option('--exclude <a,b>', 'leave these columns out', repeated);
}

export function withOutputFlags(command: Command): Command {
  return command
    .option('--out <model.json>', 'save the model')
    .option('--json', 'print JSON in place of the summary');
}

/** The flags that `fit` and `submit` share. */
export function withMethodFlags(command: Command): Command {
  return withOutputFlags(
    withColumnFlags(command)
      .option('--method <name>', 'see `fedslice methods` (default: fedssir)')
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
      .option('--seed <N>', 'draws the folds, never keys or masks (default: 1)', wholeNumber),
  );
}

export function categoricalFlag(): Option {
  return new Option('--categorical <a,b>', 'read the numbers in these columns as unordered levels').argParser(
    repeated,
  );
}
