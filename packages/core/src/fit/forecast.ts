import * as z from 'zod';
import { InputError } from '../base/errors.js';
import { range } from '../base/lists.js';
import { parseOptions } from '../base/options.js';
import { Random } from '../base/random.js';
import { Table } from '../data/table.js';
import type { Model } from '../model/model.js';
import { epsilonFor, rhoFor } from '../privacy/accountant.js';
import type { FitOptions } from './options.js';
import { planFit } from './plan.js';
import { fit } from './simulate.js';
import { estimationError } from './synthetic.js';

/** A method's own options, such as `sparsity`, go beside these. */
export interface ForecastOptions extends Pick<FitOptions, 'method' | 'delta' | 'noise' | 'honestSites'> {
  /** Of all sites together. */
  rows: number;
  columns: number;
  epsilon: number;
  /** It matters only with noise at the sites; 3 by default. */
  sites?: number;
  /**
   * The share of variance that the direction explains: of the response or, for PCA, of the columns that make it up.
   * It is 0.5 by default.
   */
  share?: number;
  [methodOption: string]: unknown;
}

/** Errors are distances between projections: 0 for the true direction, and √2 for one at a right angle to it. */
export interface Forecast {
  method: string;
  rho: number;
  runs: number;
  /** The median over the runs. */
  error: number;
  /** Nine runs in ten did no worse. */
  errorHigh: number;
  /** The median error of the same fit without noise. */
  samplingError: number;
  /** The correlation of the fitted scores with the true ones, at the median error. */
  correlation: number;
  /** Whether that is below 0.71, so that less than half of the scores' variance is signal. */
  mostlyNoise: boolean;
}

const designSchema = z.object({
  rows: z.int().min(10),
  columns: z.int().min(2).max(10_000),
  sites: z.int().min(1).max(200).default(3),
  share: z.number().gt(0).lt(1).default(0.5),
});

/** The direction has equal loadings on this many columns, or on half of them if that is fewer. */
const ACTIVE = 3;
/** In standard deviations. */
const BOUND = 3;
const RUNS = { least: 3, most: 21 };
/** Cells in one simulated table, and in all of them. */
const CELLS = { table: 4e5, all: 5e6 };
const NO_NOISE = 1e12;

function drawSite(
  random: Random,
  rows: number,
  truth: readonly number[],
  share: number,
  sliced: boolean,
): Table {
  const hidden = random.normals(rows);
  const columns = truth.map(() => random.normals(rows));
  const y = hidden.map((error) => Math.sqrt(1 - share) * error);
  truth.forEach((loading, j) => {
    for (let i = 0; loading !== 0 && i < rows; i++) {
      if (sliced) y[i] += Math.sqrt(share) * loading * columns[j][i];
      else columns[j][i] += Math.sqrt(share / (1 - share)) * hidden[i];
    }
  });
  return Table.fromColumns({ ...Object.fromEntries(columns.map((values, j) => [`x${j + 1}`, values])), y });
}

function squaredTangent(squaredSine: number): number {
  return squaredSine / Math.max(1 - squaredSine, 1e-9);
}

function toError(tangentSquared: number): number {
  return Math.sqrt((2 * tangentSquared) / (1 + tangentSquared));
}

function quantile(values: readonly number[], share: number): number {
  return values.toSorted((a, b) => a - b)[Math.round(share * (values.length - 1))];
}

/**
 * Runs a private method on synthetic tables of this size, with independent normal columns, bounds at three standard
 * deviations and one true direction. It reads no data and spends no budget.
 *
 * @throws {@link InputError} for options that a fit would refuse.
 */
export async function forecast(options: ForecastOptions): Promise<Forecast> {
  const { rows, columns, sites: given, share } = parseOptions(designSchema, options);
  const own = { ...options, rows: undefined, columns: undefined, sites: undefined, share: undefined };
  const { privacy, method } = planFit(own).plan;
  if (!privacy)
    throw new InputError('bad-option', 'A forecast needs epsilon, the privacy budget of the fit.');
  const sites = privacy.noise === 'sites' ? given : 1;
  if (rows < 2 * sites) throw new InputError('too-few-rows', `${rows} rows are too few for ${sites} sites.`);

  const sparse = 'sparsity' in method.options.shape;
  // The noise depends on rows × √ρ alone, so a large table is stood in for by fewer rows with a larger budget.
  const wanted = Math.max(CELLS.table / columns, 200 * sites, sparse ? 2000 : 10 * columns);
  const each = Math.floor(Math.min(rows, wanted) / sites);
  const shrink = (each * sites) / rows;
  const rho = rhoFor(privacy);
  const epsilon = epsilonFor(rho / shrink ** 2, privacy.delta);
  const active = Math.min(ACTIVE, Math.ceil(columns / 2));
  const truth = range(columns).map((j) => (j < active ? 1 / Math.sqrt(active) : 0));
  const sliced = method.responses.length > 0;
  const bound = BOUND / Math.sqrt(sliced ? 1 : 1 - share);
  const common = {
    ...own,
    response: 'y',
    dimension: 1,
    bounds: [-bound, bound] as const,
    minSiteRows: 2,
    masks: false,
  };

  const work = each * sites * columns * (sparse ? 1 : 1 + columns / 50);
  const runs = Math.min(RUNS.most, Math.max(RUNS.least, Math.floor(CELLS.all / work)));
  const noisy: Model[] = [];
  const exact: Model[] = [];
  for (let run = 0; run < runs; run++) {
    const random = Random.seeded(run, 'forecast');
    const tables = range(sites).map(() => drawSite(random, each, truth, share, sliced));
    noisy.push(await fit(tables, { ...common, epsilon }));
    if (run < RUNS.least) exact.push(await fit(tables, { ...common, epsilon: NO_NOISE }));
  }

  // Squared tangents of the angle add, and the part from sampling falls with the rows.
  const tangentOf = (model: Model): number => squaredTangent(estimationError(model, [truth]) ** 2 / 2);
  const fromSampling = quantile(exact.map(tangentOf), 0.5);
  const atFullSize = (model: Model): number => {
    if (shrink > 0.9) return tangentOf(model);
    // Where sampling hides the noise in a stand-in, the fit's own estimate of it is the better one.
    const fromNoise = Math.max(
      squaredTangent(Number(model.diagnostics.noiseShare)),
      tangentOf(model) - 2 * fromSampling,
    );
    return fromNoise + fromSampling * shrink;
  };
  const errors = noisy.map(atFullSize).map(toError);
  const error = quantile(errors, 0.5);
  return {
    method: method.name,
    rho,
    runs,
    error,
    errorHigh: quantile(errors, 0.9),
    samplingError: toError(fromSampling * shrink),
    correlation: Math.sqrt(1 - error ** 2 / 2),
    mostlyNoise: error > 1,
  };
}
