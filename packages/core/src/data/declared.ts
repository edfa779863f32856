import { InputError } from '../base/errors.js';
import { checkBoundedNames, declaredLevels, withBounds, type Bounds } from './bounds.js';
import { numberFault, readColumn } from './cells.js';
import type { ColumnSpec } from './column.js';
import { columnNames, type ColumnChoice, type Schema } from './schema.js';
import type { Table } from './table.js';

/**
 * The schema of a private simulation. Types and levels come from the bounds alone, since a level that was read off the
 * rows could be one person's.
 *
 * @throws {@link InputError} for text or a category without declared levels.
 */
export function declaredSchema(
  tables: readonly Table[],
  names: readonly string[],
  { response, categorical = [] }: ColumnChoice,
  bounds: Bounds | undefined,
): Schema {
  checkBoundedNames(bounds, columnNames(tables));
  const declared = declaredLevels(bounds);
  const describe = (name: string): ColumnSpec => {
    const levels = declared.get(name);
    if (levels) return { name, levels };
    const remedy = 'A private fit never reads levels off the data: list them in a bounds file';
    if (categorical.includes(name))
      throw new InputError('bad-option', `"${name}" has no declared levels. ${remedy}.`);
    for (const table of tables) {
      const column = readColumn(table, name, 'gap');
      if (!column.fault && numberFault(table, name, column)) {
        throw new InputError(
          'bad-data',
          `${table.locate(column.words[0].row)}: "${name}" holds text. ${remedy}, correct the cell, or exclude the column.`,
        );
      }
    }
    return { name };
  };
  const specs = withBounds(
    [...names, ...(response === undefined ? [] : [response])].map(describe),
    bounds,
    response,
  );
  return { features: specs.slice(0, names.length), response: specs.at(names.length) };
}
