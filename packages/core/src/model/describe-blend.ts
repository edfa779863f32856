import type { Model } from './model.js';

/** A candidate of `best`. One that did not suit the data says why. */
export interface BlendRow {
  candidate: string;
  scores?: number;
  error?: number;
  weight: number;
  skipped?: string;
}

const MEANINGS: Record<string, string> = {
  default: 'fedssir',
  curves: 'a curve of each column',
  kernel: 'curves and interactions',
  blend: 'their weighted mean',
};

/** What the summary and the report both show of the candidates, if the model has any. */
export function blendTable({
  diagnostics,
}: Model): { title: string; header: string[]; rows: string[][]; note: string } | undefined {
  const blend = diagnostics.blend as BlendRow[] | undefined;
  return (
    blend && {
      title: 'Candidates',
      header: ['candidate', 'what it is', 'scores', 'error', 'weight'],
      rows: blend.map(({ candidate, scores, error, weight, skipped }) => [
        candidate,
        skipped === undefined ? (MEANINGS[candidate] ?? '') : `skipped: ${skipped}`,
        scores === undefined ? '' : String(scores),
        error?.toPrecision(4) ?? '',
        weight.toFixed(2),
      ]),
      note: "The error is the mean squared error, or Brier score, of rows left out one at a time. It is approximate, and the weights were chosen on it. The heaviest candidate's scores come first.",
    }
  );
}
