import * as z from 'zod';
import { InputError, suggest } from '../../../base/errors.js';
import { nameFinder } from '../../../data/names.js';
import { expandFeatures, responseSpecs, type Feature } from '../../../data/schema.js';
import type { FitContext } from '../../../toolkit/method.js';
import { refuseOption } from '../../../toolkit/options.js';

export const conditionOption = z
  .array(z.string())
  .default([])
  .describe('the columns that must stay in, free of any penalty; a category brings all its levels');

type Columns = Pick<FitContext, 'columns' | 'names' | 'schema' | 'copies'>;

function refuseUnknown({ schema }: Columns, name: string): never {
  const responses = responseSpecs(schema).map((spec) => spec.name);
  if (nameFinder(responses)(name) !== undefined)
    refuseOption(`condition names the response "${name}". Name only features there.`);
  const known = schema.features.map((spec) => spec.name);
  throw new InputError(
    'unknown-column',
    `condition names "${name}", which is not among the features: there is no such column, or it is excluded, ` +
      `the site column, an identifier or a date. ${suggest(name, known)}`,
  );
}

/** The fit's columns that the option names, ascending. None is passed over in silence. */
export function conditionColumns(context: Columns, condition: readonly string[]): number[] {
  const all = expandFeatures(context.schema.features);
  const find = nameFinder(all.flatMap(({ name, column }) => [name, column]));
  const places = new Map(context.columns.map((j) => [context.names[j], j]));
  // `--set condition=` gives one blank name.
  const groups = condition
    .filter((name) => name.trim() !== '')
    .map((typed): [string, Feature[]] => {
      const name = find(typed) ?? refuseUnknown(context, typed);
      return [name, all.filter((feature) => feature.name === name || feature.column === name)];
    });
  const named = new Set(groups.flatMap(([, features]) => features.map(({ name }) => name)));
  const chosen = groups.flatMap(([name, features]) => {
    const kept = features.flatMap((feature) => places.get(feature.name) ?? []);
    for (const copy of features) {
      const original = all.find((feature) => feature.name === context.copies.get(copy.name));
      // Nested categories share levels, and one such level does for both.
      if (!original || (kept.length > 0 && named.has(original.name))) continue;
      refuseOption(
        `condition names "${name}", but "${copy.name}" was left out as a copy of "${original.name}". ` +
          `Exclude "${original.column}", or name it in condition in place of "${name}".`,
      );
    }
    if (kept.length > 0) return kept;
    const [{ column }] = features;
    refuseOption(
      column === name
        ? `condition names "${name}", which was left out because it is constant, varies in too few rows or is mostly missing. ` +
            'Take it out of condition.'
        : `condition names the level "${name}", which is the baseline or is too rare to have a column. Name "${column}" for all its levels.`,
    );
  });
  return [...new Set(chosen)].sort((i, j) => i - j);
}
