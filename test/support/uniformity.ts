/** Chernoff's bound on the chance that `trials` draws of this probability come as far from it as `hits` did. */
function binomialBound(hits, trials, probability) {
  const term = (share, expected) => (share > 0 ? share * Math.log(share / expected) : 0);
  return (
    2 * Math.exp(-trials * (term(hits / trials, probability) + term(1 - hits / trials, 1 - probability)))
  );
}

/**
 * An upper bound on the chance that uniform bytes look this uneven: the 256 byte values' counts, and the count
 * of 0x00 and 0xff together, which small signed integers are full of. It holds at any length.
 */
export function chanceOfUniform(words) {
  const bytes = new Uint8Array(words.buffer, words.byteOffset, words.byteLength);
  const counts = new Array(256).fill(0);
  for (let i = 0; i < bytes.length; i++) counts[bytes[i]]++;
  const extremes = [Math.min(...counts), Math.max(...counts)].map((count) =>
    binomialBound(count, bytes.length, 1 / 256),
  );
  return 257 * Math.min(...extremes, binomialBound(counts[0] + counts[255], bytes.length, 2 / 256));
}
