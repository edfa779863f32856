import type { Curve } from '../math/bases/curve-basis.js';
import type { Model } from './model.js';

export interface ColumnCurve {
  name: string;
  /** These standardise the column for its curve. */
  center: number;
  scale: number;
  curve: Curve;
  /** In each score. */
  loadings: number[];
  /** The length of its loadings, each times its score's correlation with the slices, so that a weak score counts less. */
  weight: number;
}

/** The heaviest first. There are none unless the model's scores are sums of curves. */
export function curvesOf({
  expansion,
  dimension,
  eigenvalues,
  features,
  center,
  scale,
}: Model): ColumnCurve[] {
  if (expansion?.map.type !== 'curves' || dimension === 0) return [];
  return expansion.map.curves
    .map((curve, i) => {
      const name = expansion.inputs[i];
      const j = features.indexOf(name);
      const loadings = expansion.weights.map((weights) => weights[i]);
      const weight = Math.hypot(
        ...loadings.map((loading, k) => loading * Math.sqrt(Math.max(0, eigenvalues.at(k) ?? 1))),
      );
      return { name, center: center[j], scale: scale[j], curve, loadings, weight };
    })
    .sort((a, b) => b.weight - a.weight);
}
