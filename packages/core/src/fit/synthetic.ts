import { range } from '../base/lists.js';
import { Random } from '../base/random.js';
import { fromRows } from '../math/linalg/dense.js';
import { subspaceDistance } from '../math/linalg/subspace.js';
import type { Model } from '../model/model.js';

/** Sites whose response depends on known directions. Neighbouring columns are correlated. */
export interface Design {
  /** Each site's rows. */
  sizes: readonly number[];
  /** K arrays over all columns. */
  truth: readonly (readonly number[])[];
  /** Columns j and k have this correlation to the power |j − k|. */
  correlation: number;
  /** The standard deviation of a site's mean in each column. */
  shift: number;
  /** Draws a site's link, which maps a row's K indices and a standard normal error to its response. */
  link(random: Random): (indices: number[], error: number) => number | string;
}

export interface SyntheticSite {
  x: number[][];
  y: (number | string)[];
}

export function drawSites(design: Design, seed: number): SyntheticSite[] {
  const random = Random.seeded(seed, 'synthetic');
  const { truth, correlation, shift } = design;
  return design.sizes.map((size) => {
    const means = random.normals(truth[0].length);
    const link = design.link(random);
    const x = range(size).map(() => {
      let value = random.normal();
      return Array.from(means, (mean) => {
        value = correlation * value + Math.sqrt(1 - correlation ** 2) * random.normal();
        return value + shift * mean;
      });
    });
    const indices = (row: number[]): number[] =>
      truth.map((direction) => direction.reduce((total, loading, j) => total + loading * row[j], 0));
    return { x, y: x.map((row) => link(indices(row), random.normal())) };
  });
}

/** A direction over `columns` columns with these loadings, by place from zero. */
export function sparseDirection(columns: number, loadings: Readonly<Record<number, number>>): number[] {
  return range(columns).map((j) => loadings[j] ?? 0);
}

/** The Frobenius distance between the projections onto the model's span and the truth's, over columns x1, x2, ... */
export function estimationError({ features, directions }: Model, truth: Design['truth']): number {
  const columns = truth[0].length;
  const places = new Map(features.map((name, j) => [name, j]));
  const padded = directions.map((direction) =>
    range(columns).map((j) => direction[places.get(`x${j + 1}`) ?? -1] ?? 0),
  );
  return subspaceDistance(fromRows(padded, columns), fromRows(truth));
}
