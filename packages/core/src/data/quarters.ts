import { Random } from '../base/random.js';

export const QUARTERS = 4;

/**
 * 1 for each row of a site's table that is in this quarter, from 1 to 4. Every four rows in a run are dealt one to each.
 * No seed enters, so trials can cut a table in only one way, and a stored trial can be scored in any later release.
 */
export function inQuarter(rows: number, quarter: number): Uint8Array {
  const random = Random.seeded(0, 'quarters');
  const held = new Uint8Array(rows);
  for (let start = 0; start < rows; start += QUARTERS) {
    const row = start + random.permutation(QUARTERS).indexOf(quarter - 1);
    if (row < rows) held[row] = 1;
  }
  return held;
}
