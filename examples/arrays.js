// Three sites as arrays: fit, read the result, score rows and predict.
import { fit, predict, transform } from 'fedslice';

// A small repeatable generator stands in for real data.
let state = 1;
const uniform = () => (state = (state * 48271) % 2147483647) / 2147483647;

/** Twenty columns, of which the third and the eighth drive the response. */
function site(rows, level) {
  const x = Array.from({ length: rows }, () => Array.from({ length: 20 }, uniform));
  return { x, y: x.map((row) => level + Math.exp(2 * row[2] - row[7]) + uniform()) };
}

const sites = [site(80, 0), site(120, 5), site(200, -3)];
const model = await fit(sites);
console.log(`K = ${model.dimension}, selected: ${model.selected.join(', ')}`);

const fresh = site(3, 5);
console.log('scores', transform(model, fresh.x).getColumn(0));
// The link belongs to a site, so it is fitted on that site's rows.
console.log('predicted', predict(model, fresh.x, sites[1]).values);
console.log('observed', fresh.y);
