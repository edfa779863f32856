import type { Release } from '../privacy/accountant.js';
import type { ClassMeans } from './class-means.js';
import type { Expansion } from './expansion.js';
import type { Latent } from './latent.js';
import type { Link } from './link.js';
import type { Populations } from './populations.js';
import type { Regression } from './regression.js';
import type { Transitions } from './transitions.js';

export interface Privacy {
  epsilon: number;
  delta: number;
  /** What epsilon and delta allow. The releases' costs add up to no more. */
  rho: number;
  noise: 'coordinator' | 'sites';
  /** How many sites must add their noise and keep it secret; null with noise at the coordinator. */
  honestSites: number | null;
  releases: Release[];
}

/** A fitted model, as plain JSON. It holds nothing per row, unless its expansion is an exact kernel. */
export interface Model {
  format: 1;
  method: string;
  /** With `method`, `response` and `seed`, enough to run the fit again. */
  options: Record<string, unknown>;
  seed: number;
  /** The columns that were considered. A level of a category is `column=level`. */
  features: string[];
  response: string | null;
  responseType: 'number' | 'classes' | null;
  /** The known levels of each category. One that is not among the features is the baseline. */
  categories: { column: string; levels: string[] }[];
  /** K; 0 if nothing was found. */
  dimension: number;
  /** K arrays over the features, in their own units, with exact zeros where a feature is not selected. None with an `expansion`. */
  directions: number[][];
  center: number[];
  /** Standard deviations: a loading times its scale is the standardised loading. */
  scale: number[];
  selected: string[];
  /** For each selected feature, the share of refits in which it was chosen. */
  stability?: number[];
  eigenvalues: number[];
  sites: number;
  rows: number;
  /** Present if the scores are nonlinear in the features. */
  expansion?: Expansion;
  /** Present if the model predicts by itself, through a smooth function of its scores. */
  link?: Link;
  /** Present if the model can classify by itself, by the nearest mean score. */
  classMeans?: ClassMeans;
  /** Present if the directions are loadings on the natural parameters of exponential families. */
  latent?: Latent;
  /** Present if the model is a generalised linear one, which predicts by itself. */
  regression?: Regression;
  /** Present if the model gives the chances of moving between states. */
  transitions?: Transitions;
  /** Present if each population has its own directions. `directions` are then the K that serve all of them best. */
  populations?: Populations;
  /** What a fit needs to resume this one: sums, and nothing per row. It is checked when it is used. */
  state?: unknown;
  /** Present if the fit was differentially private. */
  privacy?: Privacy;
  diagnostics: {
    converged: boolean;
    rounds: number;
    bytes: number;
    notices: string[];
    [name: string]: unknown;
  };
}

/** Such a model is as sensitive as the table that it was fitted on. */
export function holdsRows({ expansion }: Model): boolean {
  return expansion?.map.type === 'kernel';
}
