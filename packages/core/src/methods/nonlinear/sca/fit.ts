import { mapByColumn } from '../../../math/linalg/entrywise.js';
import { unitsOf } from '../../../toolkit/kernel/choose-map.js';
import type { Estimate, FitContext } from '../../../toolkit/method.js';
import { principalCoordinates, slicesFor, type ScaDiagnostics } from '../shared/coordinates.js';
import type { ScaOptions } from '../shared/options.js';
import { columnMeans } from '../shared/slice-means.js';

export async function fit(context: FitContext, options: ScaOptions): Promise<Estimate<ScaDiagnostics>> {
  const slicing = await slicesFor(context, options);
  const units = unitsOf(context, options);
  const means = await columnMeans(context, slicing, units);
  const { directions, ...rest } = await principalCoordinates(context, options, slicing, means);
  return { ...rest, directions: mapByColumn(directions, (value, j) => value * units[j]) };
}
