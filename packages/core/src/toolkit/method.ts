import type { z } from 'zod';
import type { ResponseKind } from '../data/response.js';
import type { Pooling } from '../data/rows/frame.js';
import type { SiteRows } from '../data/rows/site-rows.js';
import type { Schema } from '../data/schema.js';
import type { Dense } from '../math/linalg/dense.js';
import type { FamilyChoice, FamilyName } from '../math/special/families.js';
import type { ClassMeans } from '../model/class-means.js';
import type { Expansion } from '../model/expansion.js';
import type { PooledLink } from '../model/link.js';
import type { Model } from '../model/model.js';
import type { Populations } from '../model/populations.js';
import type { Curator } from '../privacy/curator.js';
import type { AnyPrivateStatistic } from '../privacy/statistic.js';
import type { Federation } from '../protocol/federation.js';
import type { Statistic } from '../protocol/statistic.js';

type Aggregation = 'secure-sum' | 'fedsvd';

/** What a resumed fit starts from. Its columns keep the earlier centres and scales. */
export interface Earlier {
  rows: number;
  /** The last fit's `Estimate.sums`, checked by the method's schema. */
  sums: unknown;
  /** Of each standardised column over the new rows. They can exceed 1, which a sum's bound must allow for. */
  meanSquares: number[];
}

/** The values that a method takes. `gaussian` names the columns that are exempt from the family. */
export interface CellChoice {
  family: FamilyChoice;
  gaussian?: readonly string[];
}

export interface Cells {
  family: FamilyName;
  /** Of each column. A level is binary, unless the family is Gaussian. */
  families: FamilyName[];
  /** How many of each column's cells are not gaps. */
  observed: number[];
}

/** What a method is given. Columns are standardised, and numbered from zero in an order of their names. */
export interface FitContext {
  federation: Federation;
  /** Those that the sums cover: in a resumed fit, the new ones. */
  rows: number;
  earlier?: Earlier;
  /** The features. Columns that are only instruments follow them in the numbering. */
  columns: number[];
  instruments: number[];
  /** For messages, and for methods that work in the columns' own units. */
  names: string[];
  means: number[];
  scales: number[];
  /** The table's own columns, where kernel components have replaced them. */
  replaced?: Pick<FitContext, 'columns' | 'names'>;
  /** For a method that reads cells. Its `means` and `scales` are those of the observed ones. */
  cells?: Cells;
  /** The columns as the user chose them, before any was left out, and the response's name and classes. */
  schema: Schema;
  /** For each feature that was left out as a copy, the name of the one that was kept. */
  copies: ReadonlyMap<string, string>;
  /** The rank lost because the levels of a category add up to one. */
  redundantLevels: number;
  pooling: Pooling;
  /** The first of the `responses`. */
  response?: ResponseKind;
  /** A site has these, and then the population, in its `raw.responses`. */
  responses: ResponseKind[];
  population?: { column: string; levels: string[]; place: number };
  dimension: number | 'auto';
  aggregation: Aggregation;
  minGroupRows: number;
  seed: number;
  /** The standardised rows, only when one table is fitted in this process. A method that keeps any says `holdsRows`. */
  local?: SiteRows;
  /** Whether some site's release lacks the sums of a link. Ask it only once the method's older sums are done. */
  outdated?(): Promise<boolean>;
  /** Tells the user something about the fit. It is stored in the model, so it must rest on sums alone. */
  notice(message: string): void;
  stage(name: string): void;
}

/** How a model arranges an estimate. */
export interface Layout {
  /** The fit's column at each place among the model's features. */
  order: number[];
  /** What each direction was multiplied by: 1 or −1. */
  signs: number[];
  schema: Schema;
}

export interface Estimate<Diagnostics = object> {
  /** K by columns, on the standardised columns. It has no rows beside an `expansion`. */
  directions: Dense;
  /** Scores that are nonlinear in the standardised columns. */
  expansion?: Expansion<number>;
  /** For the nearest-mean rule. */
  classMeans?: ClassMeans<number>;
  /** On the scores of `directions`. A method gives it only if it has fitted one anyway. */
  link?: PooledLink;
  /** For each selected column, the share of refits that chose it. */
  stability?: ReadonlyMap<number, number>;
  eigenvalues: ArrayLike<number>;
  converged: boolean;
  /** Each population's own centre and directions, on the standardised columns. */
  populations?: Populations;
  /** Further fields of the model, or others in place of the usual ones. */
  fields?(
    layout: Layout,
  ): Partial<Pick<Model, 'center' | 'latent' | 'regression' | 'selected' | 'transitions'>>;
  /** Plain JSON. */
  diagnostics: Diagnostics;
  /** From a {@link Resumable} method: what a later fit needs, as plain JSON, and nothing per row. */
  sums?: unknown;
}

/** Says that a method can go on from a saved model with new rows. */
export interface Resumable {
  /** Of the saved sums. Raise it when their form or meaning changes. */
  readonly version: number;
  schema(columns: number): z.ZodType;
  /** The method's options that may differ from the earlier fit's. */
  readonly free: readonly string[];
  /** Refuses a batch on its counts. It runs before any of the batch's values is summed. */
  admit?(federation: Federation, sums: unknown, removing: boolean, minGroupRows: number): Promise<void>;
}

/** A method without this option centres all sites alike. */
export type MethodOptions = { pooling?: Pooling } & object;

/** `Input` is the options as a user gives them, before their defaults. */
interface MethodCard<Options, Name, Input> {
  readonly name: Name;
  readonly summary: string;
  readonly citation: string;
  /** The kinds of response it can explain; none for an unsupervised method. */
  readonly responses: readonly ResponseKind['type'][];
  /**
   * `exact` if its default fit, with pooled centring, does not depend on how the rows are split. Otherwise how far the
   * projections on the directions may lie apart, on a few hundred rows with a clear signal. Noise is left aside.
   */
  readonly acrossSites: 'exact' | number;
  /** The most directions that it gives on any data, if it has such a limit. */
  readonly maxDimension?: number;
  readonly options: z.ZodType<Options, Input> & { shape: Record<string, z.ZodType> };
}

/** A program over secure sums. It knows nothing of sockets, masks or files. */
export interface Method<
  Options extends MethodOptions,
  Name extends string = string,
  Input = unknown,
  Diagnostics = object,
> extends MethodCard<Options, Name, Input> {
  readonly private?: undefined;
  readonly resumable?: Resumable;
  /** All that it may ask of a site, besides the statistics that every fit starts with. */
  readonly statistics: readonly Statistic<unknown>[];
  /** Its peak memory, as a number of matrices over all pairs of columns; 0 if it forms none. */
  matrices(options: Options): number;
  /**
   * Says that it reads raw cells of a family, and uses the observed ones only. Their values are then checked first,
   * and copies of a column stay in. It must list `CELL_STATISTICS`.
   */
  cells?(options: Options): CellChoice;
  /** Its model predicts by fields of its own, so no link is fitted. */
  readonly predicts?: true;
  /** Whether the model would hold rows. Such a fit is refused unless it is of one local table. */
  holdsRows?(options: Options): boolean;
  fit(context: FitContext, options: Options): Promise<Estimate<Diagnostics>>;
}

/** Spelt out, so that the published types need no name that a method keeps to itself. */
type Plain<T> = T extends object ? { [Key in keyof T]: Plain<T[Key]> } : T;

/** The options are inferred from their schema alone, since a method's functions may each take only some. */
interface Parsed<Options> {
  readonly options: z.ZodType<Options>;
}

/** Keeps the name and the types of the options and diagnostics, from which the library's own are derived. */
export function defineMethod<
  Options extends MethodOptions,
  Name extends string = string,
  Input = unknown,
  Diagnostics extends object = object,
>(
  method: Method<NoInfer<Options>, Name, Input, Diagnostics> & Parsed<Options>,
): Method<Options, Name, Input, Plain<Diagnostics>> {
  return method as Method<Options, Name, Input, Plain<Diagnostics>>;
}

/** What is public about a private fit before it starts. */
export interface PrivateShape {
  columns: number;
  /** How many, if the response has classes. */
  classes?: number;
  dimension: number | 'auto';
}

/** What a private method is given. Declared bounds map each column to [−1, 1]. */
export interface PrivateContext
  extends Omit<PrivateShape, 'columns'>, Pick<FitContext, 'columns' | 'notice' | 'stage'> {
  curator: Curator;
}

/** Its directions are on the columns in [−1, 1]. */
export interface PrivateEstimate<Diagnostics = object> extends Estimate<Diagnostics> {
  /** Of the columns that were measured. */
  moments: Map<number, { mean: number; scale: number }>;
}

/** A program over noisy releases. It cannot reach an exact sum, and it spends from one budget. */
export interface PrivateMethod<
  Options,
  Name extends string = string,
  Input = unknown,
  Diagnostics = object,
> extends MethodCard<Options, Name, Input> {
  readonly private: true;
  readonly statistics: readonly AnyPrivateStatistic[];
  /** Throws for a fit that cannot be done, before any budget is spent. */
  check(shape: PrivateShape, options: Options): void;
  fit(context: PrivateContext, options: Options): Promise<PrivateEstimate<Diagnostics>>;
}

export function definePrivateMethod<Options, Name extends string, Input, Diagnostics extends object>(
  method: Omit<PrivateMethod<NoInfer<Options>, Name, Input, Diagnostics>, 'private'> & Parsed<Options>,
): PrivateMethod<Options, Name, Input, Plain<Diagnostics>> {
  return { ...method, private: true } as PrivateMethod<Options, Name, Input, Plain<Diagnostics>>;
}

export type AnyMethod = Method<MethodOptions> | PrivateMethod<object>;
