import { at, tabulate } from '../../linalg/dense.js';
import { principalCoordinates, slicesFor } from '../coordinates/coordinates.js';
import type { ScaOptions } from '../coordinates/options.js';
import { columnMeans } from '../coordinates/slice-means.js';
import { unitsOf } from '../kernel/choose-map.js';
import type { Estimate, FitContext } from '../method.js';

export async function fit(context: FitContext, options: ScaOptions): Promise<Estimate> {
  const slicing = await slicesFor(context, options);
  const units = unitsOf(context, options);
  const means = await columnMeans(context, slicing, units);
  const { directions, ...rest } = await principalCoordinates(context, options, slicing, means);
  return {
    ...rest,
    directions: tabulate(directions.rows, directions.cols, (k, j) => at(directions, k, j) * units[j]),
  };
}
