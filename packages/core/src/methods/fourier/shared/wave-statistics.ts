import * as z from 'zod';
import { range } from '../../../base/lists.js';
import { Random } from '../../../base/random.js';
import { foldLabels, foldsSchema } from '../../../data/rows/folds.js';
import { seriesAt } from '../../../data/rows/row-source.js';
import { rowTags } from '../../../data/rows/row-tags.js';
import type { SiteRows } from '../../../data/rows/site-rows.js';
import { pickColumns } from '../../../math/linalg/columns.js';
import {
  addScaled,
  dense,
  fromRows,
  packTriangle,
  row,
  scaleRows,
  transpose,
  triangleLength,
  withOnes,
  type Dense,
} from '../../../math/linalg/dense.js';
import { apply, crossProduct, multiply, symmetricProduct } from '../../../math/linalg/products.js';
import { concat, dot, scale, sum } from '../../../math/linalg/vector.js';
import { cosinesAndSines } from '../../../math/special/sincos.js';
import { powerOfTwoAbove, type Precision } from '../../../protocol/ring.js';
import { defineStatistic, matrixSchema, MOMENTS, SLOW_STEP } from '../../../protocol/statistic.js';
import { pairingSites } from '../../../statistics/distance-correlation.js';
import { hasWidth } from '../../../statistics/shapes.js';
import { COVARIANCE_STATISTICS } from '../../../toolkit/covariance.js';
import { drawSchema, frequencyChunks } from './frequencies.js';
import {
  classCounts,
  linkProducts,
  marginalSums,
  outcomeBlock,
  outcomeParams,
  smallestClassOf,
  smootherErrors,
} from './outcome-statistics.js';

export const MAX_REPLICATES = 1000;

const waveParams = outcomeParams
  .extend({
    /** The inputs z are `map` times the columns, or else the columns. */
    map: matrixSchema.min(1).optional(),
    draw: drawSchema,
    /** Whether the frequencies will be filtered. */
    filter: z.boolean(),
  })
  .refine(({ columns, map = [] }) => hasWidth(map, columns.length));
export type WaveParams = z.infer<typeof waveParams>;

export function inputCount({ columns, map }: WaveParams): number {
  return (map ?? columns).length;
}

/**
 * The lengths of three parts. First the sums of 1, each y and each y². Then for each frequency those of y cos ω'z and
 * of y sin ω'z, and for a filter of cos, sin and cos². Without a filter, last come y z and the triangle of y z z',
 * in which far rows weigh less.
 */
export function waveLengths(params: WaveParams): [number, number, number] {
  const { outcomes, draw, filter } = params;
  const inputs = inputCount(params);
  return [
    1 + 2 * outcomes.length,
    draw.count * (2 * outcomes.length + (filter ? 3 : 0)),
    filter ? 0 : outcomes.length * (inputs + triangleLength(inputs)),
  ];
}

function wavePrecision(params: WaveParams): Precision {
  if (params.filter) return MOMENTS;
  // No outcome exceeds √total. A shuffle leaves an input's mean square at most 4 times the sum of all of theirs.
  const reach = (params.map ?? [[1]]).reduce((most, each) => Math.max(most, sum(each.map(Math.abs))), 1);
  const bound = 4 * inputCount(params) * Math.sqrt(params.total) * powerOfTwoAbove(reach) ** 2;
  return { bound, step: MOMENTS.step };
}

function waveWork(params: WaveParams, rows: number): number {
  return rows * (params.draw.count * (inputCount(params) + SLOW_STEP) + sum(waveLengths(params)));
}

/** The mean squared length of frequencies whose waves are nearly polynomials of low degree, and so nearly repeat each other. */
const SHORT_FREQUENCIES = { squaredLength: 0.25, independentShare: 0.2 };

function independentShare(params: WaveParams): number {
  const { spread } = params.draw;
  const short =
    spread !== 'unit' && params.filter && spread ** 2 * inputCount(params) <= SHORT_FREQUENCIES.squaredLength;
  return short ? SHORT_FREQUENCIES.independentShare : 1;
}

function independentSums(params: WaveParams): number {
  return independentShare(params) * sum(waveLengths(params));
}

/** A filter's weighted sums less its unweighted ones are one class's alone. */
function smallestGroup(params: WaveParams): { rows: number; numbers: number } | undefined {
  const rows = smallestClassOf(params.outcomes, params.total);
  if (!params.filter || rows === Infinity) return undefined;
  return { rows, numbers: 2 * params.draw.count * independentShare(params) };
}

/** Inputs and outcomes by rows. */
interface Sample {
  z: Dense;
  y: Dense;
}

/** 1 for a row within three standard deviations of a normal row's squared length, and falling beyond. */
function leverageWeights(byRow: Dense): number[] {
  const usual = byRow.cols + 3 * Math.sqrt(2 * byRow.cols);
  return range(byRow.rows).map((i) => Math.min(1, usual / dot(row(byRow, i), row(byRow, i))) ** 2);
}

/** A wave is bounded and z z' is not, so without the weights a few far rows would pass for curvature. */
function lowOrderSums({ z, y }: Sample): Float64Array[] {
  const byRow = transpose(z);
  const weights = leverageWeights(byRow);
  return range(y.rows).flatMap((r) => {
    const factors = row(y, r).map((value, i) => value * weights[i]);
    const weighted = scaleRows(byRow, factors);
    return [apply(z, row(y, r)), packTriangle(symmetricProduct(transpose(weighted), z))];
  });
}

/** Each sample's sums, as {@link waveLengths} lays them out. One draw of the frequencies serves all. */
function waveSums(params: WaveParams, samples: readonly Sample[]): Float64Array {
  const { draw, filter, outcomes } = params;
  const q = outcomes.length;
  const width = waveLengths(params)[1] / draw.count;
  const waves = samples.map(() => dense(draw.count, width));
  const weights = samples.map(({ y }) => withOnes(y));
  for (const { first, frequencies } of frequencyChunks(draw, inputCount(params))) {
    const size = frequencies.rows;
    samples.forEach(({ z }, s) => {
      if (z.cols === 0) return;
      const features = dense(2 * size, z.cols, cosinesAndSines(multiply(frequencies, z).data));
      const products = crossProduct(features, weights[s]).data;
      const out = waves[s].data;
      for (let k = 0; k < size; k++) {
        const [cos, sin, at] = [k * (q + 1), (size + k) * (q + 1), (first + k) * width];
        for (let r = 0; r < q; r++) {
          out[at + r] = products[cos + r];
          out[at + q + r] = products[sin + r];
        }
        if (!filter) continue;
        const wave = row(features, k);
        out[at + 2 * q] = products[cos + q];
        out[at + 2 * q + 1] = products[sin + q];
        out[at + 2 * q + 2] = dot(wave, wave);
      }
    });
  }
  return concat(
    samples.flatMap((sample, s) => {
      const each = range(q).map((r) => row(sample.y, r));
      const head = [sample.y.cols, ...each.map(sum), ...each.map((y) => dot(y, y))];
      return [head, waves[s].data, ...(filter ? [] : lowOrderSums(sample))];
    }),
  );
}

function overBlocks(
  rows: SiteRows,
  { columns, map, outcomes, total }: WaveParams,
  term: (block: Sample, start: number) => Float64Array,
): Float64Array {
  return rows.sum(columns, ({ x, start }) => {
    const z = map ? multiply(fromRows(map), x) : x;
    return scale(term({ z, y: outcomeBlock(rows, outcomes, start, z.cols) }, start), 1 / total);
  });
}

/** Of all rows, or of each fold in turn. */
export const fourierSums = defineStatistic({
  name: 'fourier-sums',
  reveals:
    'means of sines and cosines of the rows, and of their first two powers, weighted by the responses or not, in all rows or by fold. ' +
    'They can determine the rows of a table, class or fold with fewer values than there are sums, and the cells of discrete columns in a table of any size',
  params: waveParams.safeExtend({ folds: foldsSchema.optional() }),
  length: (params) => (params.folds?.count ?? 1) * sum(waveLengths(params)),
  precision: (params) => wavePrecision(params),
  work: (params, rows) => waveWork(params, rows),
  counting: { independent: (params) => (params.folds?.count ?? 1) * independentSums(params), smallestGroup },
  compute(rows, params) {
    const { folds } = params;
    return overBlocks(rows, params, ({ z, y }, start) => {
      if (!folds) return waveSums(params, [{ z, y }]);
      const labels = foldLabels(rows, folds);
      const samples = range(folds.count).map((fold) => {
        const members = range(z.cols).filter((i) => labels[start + i] === fold);
        return { z: pickColumns(z, members), y: pickColumns(y, members) };
      });
      return waveSums(params, samples);
    });
  },
});

/** It follows from the site's own values, so a replay repeats it and the coordinator is not told it. */
function shuffleSeed(rows: SiteRows, columns: readonly number[]): string {
  const own = columns.map((j) => rows.frame.columns[j]);
  const tags = rowTags(rows.count, [...seriesAt(rows.raw.features, own), ...rows.raw.responses]);
  const words = new Uint32Array(8);
  tags.forEach((tag, i) => (words[i % words.length] += tag));
  return words.join();
}

/** The sums as they are, then after each shuffle, within a block, of what lies outside the orthonormal rows of `kept`. */
export const shuffledFourierSums = defineStatistic({
  name: 'shuffled-fourier-sums',
  reveals:
    "the means of sines and cosines again, after each shuffle of a part of the columns among a site's rows, which gives each response to other rows",
  params: waveParams
    .safeExtend({ kept: matrixSchema, replicates: z.int().min(1).max(MAX_REPLICATES) })
    .refine((params) => hasWidth(params.kept, inputCount(params))),
  length: (params) => (1 + params.replicates) * sum(waveLengths(params)),
  precision: (params) => wavePrecision(params),
  work: (params, rows) => (1 + params.replicates) * waveWork(params, rows),
  counting: { independent: (params) => (1 + params.replicates) * independentSums(params), smallestGroup },
  compute(rows, params) {
    const { draw, replicates, columns } = params;
    const random = Random.seeded(draw.seed, `shuffle:${params.kept.length}:${shuffleSeed(rows, columns)}`);
    const kept = fromRows(params.kept, inputCount(params));
    return overBlocks(rows, params, ({ z, y }) => {
      const fixed = kept.rows > 0 ? multiply(transpose(kept), multiply(kept, z)) : dense(z.rows, z.cols);
      const rest = addScaled(z, -1, fixed);
      const shuffled = (): Dense => addScaled(fixed, 1, pickColumns(rest, random.permutation(z.cols)));
      return concat(range(1 + replicates).map((l) => waveSums(params, [{ z: l > 0 ? shuffled() : z, y }])));
    });
  },
});

export const FOURIER_STATISTICS = [
  ...COVARIANCE_STATISTICS,
  classCounts,
  marginalSums,
  fourierSums,
  linkProducts,
  shuffledFourierSums,
  pairingSites,
  smootherErrors,
];
