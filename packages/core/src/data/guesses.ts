/** What a reader made of a file's shape by looking at its rows. A private job may rest on none that one row could change. */
import { InputError } from '../base/errors.js';
import { nameFinder, nameKey } from './names.js';
import type { RecordKeys, Sighting } from './record-keys.js';
import type { Table } from './table.js';

const NAME_THEM = 'which a private fit would show. Name the features with --features';

/** Two tables that differ in one record have the same columns, if each would keep its own without that record. */
function keyFault(table: Table, keys: RecordKeys, features: readonly string[]): string | undefined {
  const wanted = new Set(features.map(nameKey));
  const sightings = [...keys].filter(([key]) => wanted.has(nameKey(key))).map(([, seen]) => seen);
  for (const row of new Set(sightings.map(([first]) => first.row))) {
    const without = sightings.map(([first, second]) => (first.row === row ? second : first));
    const ascends = (seen: Sighting | undefined, j: number): boolean =>
      seen !== undefined &&
      (j === 0 || (seen.row - without[j - 1].row || seen.place - without[j - 1].place) > 0);
    if (!without.every(ascends))
      return `${table.locate(row)}: this record alone decides which columns there are, or their order, ${NAME_THEM}.`;
  }
  return undefined;
}

/** A name finds the key that is spelt exactly as it is, even if one record has it and all others spell it otherwise. */
function spellingFault(table: Table, keys: RecordKeys, names: readonly string[]): string | undefined {
  const spellings = new Map(names.map((name) => [nameKey(name), [] as Sighting[][]]));
  for (const [key, seen] of keys) spellings.get(nameKey(key))?.push(seen);
  const lone = [...spellings.values()]
    .flatMap((alike) => (alike.length > 1 ? alike : []))
    .find(({ length }) => length === 1);
  return lone && `${table.locate(lone[0].row)}: this record spells a key as no other does. Spell them alike.`;
}

/**
 * Checks that the header is the first line to have all these names, which a study or the user gave, and that the rows
 * below it can be split in only one way.
 *
 * @throws {@link InputError} that names the remedy.
 */
export function checkLayout(table: Table, names: readonly string[]): void {
  const { rivals = [], ambiguity, keys } = table.guesses;
  const rival = rivals.find((line) => {
    const find = nameFinder(line.names);
    return names.every((name) => find(name) !== undefined);
  });
  const fault = rival?.fault ?? ambiguity ?? (keys && spellingFault(table, keys, names));
  if (fault) throw new InputError('bad-file', fault);
}

/**
 * For a fit that takes whatever columns it finds as its features.
 *
 * @param mentioned those that the user named otherwise, and without which the fit would stop.
 * @throws {@link InputError} if one row could change them.
 */
export function checkFoundColumns(
  table: Table,
  features: readonly string[],
  mentioned: readonly string[],
): void {
  const { unsettled = [], keys } = table.guesses;
  const [isFeature, isMentioned] = [nameFinder(features), nameFinder(mentioned)];
  const open = unsettled.find(
    ({ column }) => !isMentioned(column) && (isFeature(column) ?? !table.has(column)),
  );
  const fault = open ? `${open.fault}, ${NAME_THEM}.` : keys && keyFault(table, keys, features);
  if (fault) throw new InputError('bad-file', fault);
}

/** @throws {@link InputError} if the rows themselves decided which of them are part of the table. */
export function checkRows(table: Table): void {
  const { rows } = table.guesses;
  if (rows) throw new InputError('bad-file', rows.fault);
}
