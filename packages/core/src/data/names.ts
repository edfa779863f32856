const INVISIBLE = /[\p{Cc}\u00ad\u200b\u200e\u200f\u202a-\u202e\u2060\ufeff]/gu;
const PLAIN = /^[!-~]*$/;

/** Equal for texts that differ only in spacing, Unicode form or invisible characters. */
export function formKey(text: string): string {
  if (PLAIN.test(text)) return text;
  return text.normalize('NFKC').replace(/\s+/g, ' ').replace(INVISIBLE, '').trim();
}

/** Equal for names and levels that also differ in case. */
export function nameKey(text: string): string {
  return formKey(text).toUpperCase().toLowerCase();
}

/** Finds the known name that a given one means. An exact match comes first, and a tie is no match. */
export function nameFinder(
  known: Iterable<string> | ReadonlyMap<string, unknown>,
  keyOf: (text: string) => string = nameKey,
): (name: string) => string | undefined {
  const exact = known instanceof Map ? (known as Map<string, unknown>) : new Set(known as Iterable<string>);
  let byKey: Map<string, string | undefined> | undefined;
  return (name) => {
    if (exact.has(name)) return name;
    if (!byKey) {
      byKey = new Map();
      for (const candidate of exact.keys())
        byKey.set(keyOf(candidate), byKey.has(keyOf(candidate)) ? undefined : candidate);
    }
    return byKey.get(keyOf(name));
  };
}

/**
 * One spelling for each key, given each site's count of each spelling: that of the most sites, then of the most rows.
 * It does not depend on the order of the sites.
 */
export function commonSpellings(
  sites: readonly ReadonlyMap<string, number>[],
  keyOf: (text: string) => string,
): string[] {
  const votes = new Map<string, [sites: number, rows: number]>();
  for (const [spelling, rows] of sites.flatMap((counts) => [...counts])) {
    const [a, b] = votes.get(spelling) ?? [0, 0];
    votes.set(spelling, [a + 1, b + rows]);
  }
  const chosen = new Map<string, [string, number, number]>();
  for (const [spelling, [a, b]] of votes) {
    const key = keyOf(spelling);
    const best = chosen.get(key);
    if (!best || (a - best[1] || b - best[2] || (spelling > best[0] ? 1 : -1)) > 0)
      chosen.set(key, [spelling, a, b]);
  }
  return [...chosen.values()].map(([spelling]) => spelling);
}
