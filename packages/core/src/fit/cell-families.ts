import { InputError, listNames, suggest } from '../base/errors.js';
import { range } from '../base/lists.js';
import { nameFinder } from '../data/names.js';
import { expandFeatures, type Schema } from '../data/schema.js';
import { sum } from '../math/linalg/vector.js';
import { FAMILIES, namedFamily, type FamilyName } from '../math/special/families.js';
import { strayCells } from '../statistics/cells.js';
import { columnCounts } from '../statistics/columns.js';
import type { CellChoice } from '../toolkit/method.js';
import type { Preparation } from './usable-columns.js';

/** A few slips in binary data should be refused, not make it pass for counts. */
const SLIPS = { share: 0.01, count: 4 };
const NARROWEST_FIRST = ['bernoulli', 'poisson'] as const;

function gaussianColumns({ features }: Schema, given: readonly string[]): string[] {
  const names = features.map(({ name }) => name);
  const find = nameFinder(names);
  return given.map((name) => {
    const spec = features.find((each) => each.name === find(name));
    if (!spec)
      throw new InputError(
        'unknown-column',
        `The option gaussian names "${name}", which is not among the features. ${suggest(name, names)}`,
      );
    if (spec.levels)
      throw new InputError(
        'bad-option',
        `"${spec.name}" is a category, whose levels are binary. Remove it from the option gaussian.`,
      );
    return spec.name;
  });
}

function refusal({ plan: { method } }: Preparation, family: FamilyName, names: string[]): InputError {
  const takes = (option: string): boolean => option in method.options.shape;
  const which = names.length === 1 ? 'it' : 'them';
  const remedies = [
    `exclude ${which}`,
    `name ${which} in categorical`,
    ...(takes('gaussian') ? [`name ${which} in the option gaussian`] : []),
    ...(takes('family') ? ['set another family'] : []),
  ];
  return new InputError(
    'bad-data',
    `${method.name}${takes('family') ? ` with the ${family} family` : ''} needs ${FAMILIES[family].values}, ` +
      `but ${listNames(names.map((name) => `"${name}"`))} ${names.length === 1 ? 'has' : 'have'} other values. ` +
      `Correct the values, or ${remedies.join(', or ')}.`,
  );
}

/**
 * The fit's family, and that of each feature in the schema. It comes before any column is left out, since a stray
 * value in a column that is otherwise constant is a fault too.
 *
 * @throws {@link InputError} if a column has a value outside its family.
 */
export async function settleFamilies(
  preparation: Preparation,
  schema: Schema,
  choice: CellChoice,
): Promise<{ family: FamilyName; families: FamilyName[] }> {
  const { federation, notice } = preparation;
  const gaussian = gaussianColumns(schema, choice.gaussian ?? []);
  const all = expandFeatures(schema.features);
  const columns = range(all.length).filter(
    (j) => all[j].level === undefined && !gaussian.includes(all[j].column),
  );
  const named = namedFamily(choice.family);
  const tried = NARROWEST_FIRST.filter((family) => (named ?? family) === family);
  const [counts, ...strays] = await Promise.all([
    federation.sum(columnCounts, { of: 'features', columns }),
    ...tried.map((family) => federation.sum(strayCells, { columns, family })),
  ]);
  const cells = sum(counts.subarray(2, 2 + columns.length));
  const slips = Math.max(SLIPS.share * cells, SLIPS.count);
  const place = named ? 0 : strays.findIndex((each) => sum(each) <= slips);
  const family = named ?? (place < 0 ? 'gaussian' : tried[place]);
  if (family !== 'gaussian') {
    const unfit = columns.filter((_, j) => strays[place][j] > 0).map((j) => all[j].name);
    if (unfit.length > 0) throw refusal(preparation, family, unfit);
  }
  if (!named)
    notice(
      family === 'gaussian'
        ? 'Took the gaussian family, since over 1% of the values are not counts.'
        : `Took the ${family} family, since the values are ${FAMILIES[family].values}.`,
    );
  const families = all.map(({ column, level }): FamilyName => {
    if (family === 'gaussian' || gaussian.includes(column)) return 'gaussian';
    return level === undefined ? family : 'bernoulli';
  });
  return { family, families };
}
