import { Matrix, QrDecomposition } from 'ml-matrix';
import { Random } from '../../dist/core/src/base/random.js';
import { drawSites, sparseDirection } from '../../dist/core/src/fit/synthetic.js';
import { drawCell } from '../../test/support/cells.js';

/** Rows whose columns j and k have this correlation to the power |j − k|. */
export function normalRows(random, rows, columns, correlation = 0) {
  return Array.from({ length: rows }, () => {
    let value = random.normal();
    return Array.from(
      { length: columns },
      () => (value = correlation * value + Math.sqrt(1 - correlation ** 2) * random.normal()),
    );
  });
}

/** A paper's one table as three unequal sites. */
export function threeSites({ x, y, columns }) {
  const ends = [0, 0.2, 0.5, 1].map((share) => Math.round(share * x.length));
  return ends.slice(1).map((end, i) => ({ x: x.slice(ends[i], end), y: y?.slice(ends[i], end), columns }));
}

/** The model's directions over the columns x1, x2, ..., with zeros for any that it left out. */
export function directionsOf({ features, directions }, columns) {
  const places = new Map(features.map((name, j) => [name, j]));
  return directions.map((direction) =>
    Array.from({ length: columns }, (_, j) => direction[places.get(`x${j + 1}`)] ?? 0),
  );
}

/** A default fit on 1,000 rows, where two directions of three columns each matter. */
export function timing(options, columns = 100) {
  const design = {
    sizes: [200, 300, 500],
    truth: [
      sparseDirection(columns, { 0: 1, 1: 1, 2: -1 }),
      sparseDirection(columns, { 7: 1, 8: -1, 12: 1 }),
    ],
    correlation: 0.5,
    shift: 0,
    link:
      () =>
      ([u, v], e) =>
        u / (0.5 + (v + 1.5) ** 2) + 0.2 * e,
  };
  return { options, size: `1,000 x ${columns}`, seconds: 5, draw: () => drawSites(design, 1) };
}

/** A default fit on 1,000 binary or count rows, where two components each load on a fifth of the columns. */
export function cellTiming(options, family, columns = 50) {
  const strength = family === 'poisson' ? [0.7, 0.5] : [2.5, 1.8];
  function draw() {
    const random = Random.seeded(1, 'cells');
    const x = normalRows(random, 1000, 2).map((scores) =>
      Array.from({ length: columns }, (_, j) => {
        const k = Math.floor((5 * j) / columns);
        return drawCell(random, family, 0.4 * ((j % 3) - 1) + (k < 2 ? strength[k] * scores[k] : 0));
      }),
    );
    return threeSites({ x });
  }
  return { options, size: `1,000 x ${columns}`, seconds: 10, draw };
}

export const shareError = (share, runs) => Math.sqrt((share * (1 - share)) / runs);

export const dot = (a, b) => a.reduce((total, value, j) => total + value * b[j], 0);

export const basisOf = (directions) =>
  new QrDecomposition(new Matrix(directions).transpose()).orthogonalMatrix;
