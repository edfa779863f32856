/** Fresh memory costs more than the arithmetic on it, so passes over the rows borrow theirs. */
const spare: Float64Array[] = [];
const MAX_SPARE = 4;

/** At least this long, and holding anything. */
export function borrow(length: number): Float64Array {
  const place = spare.findIndex((buffer) => buffer.length >= length);
  return place < 0 ? new Float64Array(length) : spare.splice(place, 1)[0];
}

export function giveBack(buffer: Float64Array): void {
  spare.push(buffer);
  spare.sort((a, b) => a.length - b.length);
  if (spare.length > MAX_SPARE) spare.shift();
}
