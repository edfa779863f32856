import { Random } from '../numeric/random.js';

export const QUARTERS = 4;

/**
 * Whether each row of a site's table is in this quarter, from 1 to 4. Every four rows in a run are dealt one to each.
 * No seed enters, so trials can cut a table in only one way, and a stored trial can be scored in any later release.
 */
export function inQuarter(rows: number, quarter: number): boolean[] {
  const random = Random.seeded(0, 'quarters');
  const held: boolean[] = [];
  while (held.length < rows) held.push(...random.permutation(QUARTERS).map((dealt) => dealt + 1 === quarter));
  return held.slice(0, rows);
}
