/** Turns log odds into chances, in place and without overflow. Returns the log of the sum of the odds. */
export function softmax(logits: Float64Array): number {
  let [top, total] = [-Infinity, 0];
  for (const logit of logits) top = Math.max(top, logit);
  for (let k = 0; k < logits.length; k++) total += logits[k] = Math.exp(logits[k] - top);
  for (let k = 0; k < logits.length; k++) logits[k] /= total;
  return top + Math.log(total);
}
