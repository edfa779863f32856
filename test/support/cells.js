/** A draw at the natural parameter θ. Counts take a time that grows with their mean. */
export function drawCell(random, family, theta) {
  if (family === 'gaussian') return theta + random.normal();
  if (family === 'bernoulli') return Number(random.uniform() < 1 / (1 + Math.exp(-theta)));
  let count = -1;
  for (let left = Math.exp(theta); left > 0; left += Math.log(1 - random.uniform())) count++;
  return count;
}
