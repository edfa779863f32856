/** What a plugin's author sees. It is plain data and functions, so that a plugin needs no import. */

/** JSON Schema for each of some named values. */
export type PluginSchemas = Record<string, Record<string, unknown>>;

/** One row, which is valid only during the call. */
export interface PluginRow {
  /** The features, each with pooled mean 0 and variance 1. */
  x: Float64Array;
  /** A number, standardised likewise; a class, counted from 0; or NaN without a response. */
  y: number;
}

/** A sum over rows, which sites compute and mask. */
export interface PluginStatistic<Params = Record<string, unknown>> {
  /** What the total tells the coordinator, as in "each column's mean". Reports show it. */
  reveals: string;
  /** All are required, unless they have a default. A site refuses any other. */
  params?: PluginSchemas;
  /** How many numbers a term has. */
  length(features: number, params: Params): number;
  /** One row's part of the sum. It must follow from its arguments alone. */
  term(row: PluginRow, params: Params): ArrayLike<number>;
}

export interface PluginContext {
  /** In the order of a row's `x` and of a direction's loadings. */
  features: readonly string[];
  rows: number;
  /** How many, if the response has classes. */
  classes?: number;
  dimension: number | 'auto';
  seed: number;
  /** The total of one of the plugin's statistics. Calls in one `Promise.all` share their rounds. */
  sum(statistic: string, params?: Record<string, unknown>): Promise<Float64Array>;
  /** Of the standardised features, with the count of rows as divisor. */
  covariance(): Promise<number[][]>;
  /** Tells the user something, which the model keeps. */
  notice(message: string): void;
  /** Ends the fit with an `InputError`. */
  refuse(message: string): never;
}

export interface PluginEstimate {
  /** K arrays over the standardised features. */
  directions: ArrayLike<number>[];
  converged: boolean;
  /** Descending. */
  eigenvalues?: ArrayLike<number>;
  /** Plain JSON. The model keeps it as `diagnostics.plugin`. */
  diagnostics?: Record<string, unknown>;
}

/** The default export of a plugin's file. */
export interface Plugin<Options = Record<string, unknown>> {
  format: 1;
  /** Lower-case words joined by hyphens. */
  name: string;
  summary: string;
  citation?: string;
  /** The kinds of response that it can explain; none if it is unsupervised. */
  responses: ('number' | 'classes')[];
  options?: PluginSchemas;
  // Each statistic has parameters of its own type.
  statistics: Record<string, PluginStatistic<never>>;
  /** Runs at the coordinator, and must follow from the sums and the seed, since a restart runs it again. */
  fit(context: PluginContext, options: Options): Promise<PluginEstimate>;
}
