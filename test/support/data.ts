import { expect } from 'vitest';
import { Table } from '../../packages/core/src/data/table.js';
import { InputError } from '../../packages/core/src/base/errors.js';
import { drawSites, sparseDirection } from '../../packages/core/src/fit/synthetic.js';

export const TRUTH = [sparseDirection(6, { 1: 1, 4: -0.7 })];

/** Three unequal sites with six columns, where y follows x2 − 0.7 x5. */
export function sites({ link = ([u], e) => u + 0.5 * e, seed = 1, ...design } = {}) {
  return drawSites(
    { sizes: [60, 110, 170], truth: TRUTH, correlation: 0.4, shift: 0.3, link: () => link, ...design },
    seed,
  );
}

export function pooled(parts) {
  return { x: parts.flatMap(({ x }) => x), y: parts.flatMap(({ y }) => y) };
}

export function mapRows(parts, change) {
  return parts.map((part, site) => ({ ...part, x: part.x.map((row, i) => change(row, i, site)) }));
}

/** Records with keys x1, x2, ... and y, and whatever `extra` adds or replaces. */
export function records({ x, y }, extra = () => ({})) {
  return x.map((row, i) => ({
    ...Object.fromEntries(row.map((value, j) => [`x${j + 1}`, value])),
    y: y[i],
    ...extra(row, i, y[i]),
  }));
}

export function tables(parts, extra) {
  return parts.map((part, s) =>
    Table.fromRecords(records(part, extra && ((...args) => extra(...args, s))), `site ${s + 1}`),
  );
}

/** The loadings of every direction, in the order of these names. */
export function loadings(model, names = model.features) {
  return model.directions.flatMap((direction) =>
    names.map((name) => direction[model.features.indexOf(name)]),
  );
}

export function notices(model) {
  return model.diagnostics.notices.join('\n');
}

export async function expectRefusal(attempt, code, message) {
  const error = await Promise.resolve()
    .then(attempt)
    .then(
      () => undefined,
      (thrown) => thrown,
    );
  expect(error).toBeInstanceOf(InputError);
  expect(error.code).toBe(code);
  expect(error.message).toMatch(message);
}
