/** A vector, and its entries at some places. */

export function pickEntries(values: ArrayLike<number>, places: readonly number[]): Float64Array {
  const picked = new Float64Array(places.length);
  for (let i = 0; i < places.length; i++) picked[i] = values[places[i]];
  return picked;
}

/** The entries at these places among `length`, with zeros elsewhere. */
export function spreadEntries(
  entries: ArrayLike<number>,
  places: readonly number[],
  length: number,
): Float64Array {
  const vector = new Float64Array(length);
  for (let i = 0; i < places.length; i++) vector[places[i]] = entries[i];
  return vector;
}
