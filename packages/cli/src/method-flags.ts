import { InputError } from '../../core/src/errors.js';
import { checkOptionNames } from '../../core/src/fit/options.js';
import type { MethodDescription } from '../../core/src/methods/describe.js';

function typed(text: string): unknown {
  if (/^(true|false)$/i.test(text)) return text.toLowerCase() === 'true';
  return text !== '' && Number.isFinite(Number(text)) ? Number(text) : text;
}

/** Reads `--set option=value` flags. The method's schema checks the values later. */
export function methodOptions(
  method: MethodDescription,
  assignments: readonly string[],
): Record<string, unknown> {
  const options: Record<string, unknown> = {};
  for (const assignment of assignments) {
    const [, name, text] = /^([^=]+)=(.*)$/s.exec(assignment)?.map((part) => part.trim()) ?? [];
    if (name === undefined)
      throw new InputError('bad-option', `--set needs option=value, but got "${assignment}".`);
    checkOptionNames(method.name, [name], Object.keys(method.options));
    if (name in options) throw new InputError('bad-option', `--set gives ${name} twice. Give it once.`);
    options[name] =
      method.options[name].type === 'array' ? text.split(',').map((part) => typed(part.trim())) : typed(text);
  }
  return options;
}

/** Reads `a,b` flags. A flag that is one column's whole name stays whole, even with a comma in it. */
export function columnList(
  flags: readonly string[] | undefined,
  known: readonly string[],
): string[] | undefined {
  return flags?.flatMap((flag) =>
    known.includes(flag)
      ? [flag]
      : flag
          .split(',')
          .map((name) => name.trim())
          .filter(Boolean),
  );
}
