export type Sighting = { row: number; place: number };

/** The keys of some records in the order in which they first occur, each with its first two sightings. */
export type RecordKeys = Map<string, Sighting[]>;

/** `check` is called with the number of keys whenever it grows. */
export function recordKeys(records: readonly object[], check?: (count: number) => void): RecordKeys {
  const keys: RecordKeys = new Map();
  records.forEach((record, row) =>
    Object.keys(record).forEach((key, place) => {
      const seen = keys.get(key);
      if (seen?.length === 1) seen.push({ row, place });
      if (seen) return;
      keys.set(key, [{ row, place }]);
      check?.(keys.size);
    }),
  );
  return keys;
}
