/** Where sums over two jobs' slices can be subtracted down to a few rows. It goes by pooled counts, so a refusal says nothing of this site. */
import type { CountedSlicing } from '../../../core/src/entries/site.js';

function addTo<Key>(groups: Map<Key, number>, key: Key, rows: number): void {
  groups.set(key, (groups.get(key) ?? 0) + rows);
}

/** The rows that a slice of the one shares with a slice of the other, where there are any. */
function overlaps(a: CountedSlicing, b: CountedSlicing): { slices: string[]; rows: number }[] {
  const cells = new Map<string, number>();
  const sides = [a, b].map((slicing) => ({ ...slicing, at: 0, rank: 0 }));
  let below = 0;
  for (const cut of [...new Set([...a.cuts, ...b.cuts])].sort((x, y) => x - y).concat(Infinity)) {
    const key = sides.map(({ slices, at }) => slices[at]).join();
    let through = below;
    for (const side of sides.filter(({ cuts, at }) => (cuts.at(at) ?? Infinity) === cut))
      through = side.rank += side.counts[side.at++];
    addTo(cells, key, Math.abs(through - below));
    below = through;
  }
  return [...cells].flatMap(([key, rows]) => (rows > 0 ? [{ slices: key.split(','), rows }] : []));
}

/** Whether the one cuts fewer than `least` rows off a slice of the other. */
export function cutsAreClose(a: CountedSlicing, b: CountedSlicing, least: number): boolean {
  const cells = overlaps(a, b);
  // A slice that both jobs have whole is a matter for the smallest group.
  const isPart = ({ slices }: (typeof cells)[number]): boolean =>
    cells.some(
      (other) => other.slices !== slices && other.slices.some((slice, side) => slice === slices[side]),
    );
  return cells.some((cell) => cell.rows < least && isPart(cell));
}

/** Each slice's rows, by the intervals that it is made of. */
function rowsBySpan({ cuts, slices, counts }: CountedSlicing): Map<string | undefined, number> {
  const spans = new Map<number, string>();
  slices.forEach((slice, h) => spans.set(slice, `${spans.get(slice) ?? ''}(${cuts[h - 1]},${cuts[h]}]`));
  const found = new Map<string | undefined, number>();
  slices.forEach((slice, h) => addTo(found, spans.get(slice), counts[h]));
  return found;
}

/** Whether a slice that both have differs by fewer than `least` rows, as when one job drops rows with gaps. */
export function sliceDiffersLittle(a: CountedSlicing, b: CountedSlicing, least: number): boolean {
  const before = rowsBySpan(a);
  return [...rowsBySpan(b)].some(([span, rows]) => {
    const difference = Math.abs(rows - (before.get(span) ?? rows));
    return difference > 0 && difference < least;
  });
}
