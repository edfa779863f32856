/** The candidates that have a weight become one expansion, and one link that blends theirs. */
import { pickColumns } from '../../../math/linalg/columns.js';
import { identity, pickRows, toRows, type Dense } from '../../../math/linalg/dense.js';
import { multiply } from '../../../math/linalg/products.js';
import { sum } from '../../../math/linalg/vector.js';
import type { Projection } from '../../../math/maps/projection.js';
import { smooth } from '../../../math/maps/smooth.js';
import type { PooledLink } from '../../../model/link.js';
import type { Estimate } from '../../../toolkit/method.js';
import { termsByColumn } from './additive.js';
import type { Design, SmoothFit, Term } from './regression.js';

export interface Candidate {
  name: string;
  link: PooledLink;
  /** The default has directions on all the columns, and any other candidate one score. */
  source: Dense | SmoothFit;
}

export function scoresIn({ source }: Candidate): number {
  return 'map' in source ? 1 : source.rows;
}

/** With its scores centred, as weights on the map's features. */
function projected(
  { link, source }: Candidate,
  { columns, map }: Design,
): Pick<Projection, 'weights' | 'offsets'> & { link: PooledLink } {
  const spread = (values: ArrayLike<number>, terms: readonly Term[]): number[] => {
    const weights = new Array<number>(smooth.size(map)).fill(0);
    terms.forEach(({ feature }, i) => (weights[feature] = values[i]));
    return weights;
  };
  if ('map' in source) {
    return {
      weights: [spread(source.coefficients.subarray(1), source.terms)],
      offsets: [-link.offsets[0] / link.whitening[0][0]],
      link: { ...link, offsets: [0] },
    };
  }
  const lines = termsByColumn(map).map(([line]) => line);
  const weights = toRows(pickColumns(source, columns)).map((loadings) => spread(loadings, lines));
  return { weights, offsets: weights.map(() => 0), link };
}

/** The heaviest candidate's scores come first. The design's map must have every candidate's features. */
export function joinCandidates(
  weighted: readonly (Candidate & { weight: number })[],
  design: Design,
): Pick<Estimate, 'expansion' | 'link'> {
  const ordered = weighted.toSorted((a, b) => b.weight - a.weight);
  const parts = ordered.map((candidate) => projected(candidate, design));
  const weights = parts.flatMap((part) => part.weights);
  const [link, ...others] = parts.map((part, c) => {
    const first = sum(ordered.slice(0, c).map(scoresIn));
    const own = pickRows(
      identity(weights.length),
      part.weights.map((_, k) => first + k),
    );
    const { toKept } = part.link;
    return { ...part.link, toKept: toKept?.cols ? multiply(toKept, own) : own, weight: ordered[c].weight };
  });
  return {
    expansion: {
      inputs: design.columns,
      map: design.map,
      weights,
      offsets: parts.flatMap(({ offsets }) => offsets),
    },
    link: { ...link, others: others.length > 0 ? others : undefined },
  };
}
