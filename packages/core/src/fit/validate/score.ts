/** All figures of held-out predictions, as one program over sums. */
import { range } from '../../base/lists.js';
import type { HeldOutKey } from '../held-out/predictions.js';
import { heldOutLosses, heldOutOutcomes, total, type Program, type Scaled } from '../held-out/sums.js';
import { calibrationCurve, linearCalibration, logisticCalibration } from './calibration.js';
import { gather, mixSites, searchCells, sumBins } from './cells.js';
import { logWald, mapped, readMeans, scoredOf, varianceOf, wald, type Estimates } from './intervals.js';
import { areas, rocCurve } from './roc.js';
import type { MethodValidation } from './validation.js';

/** A cell with less than this share of the rows is not halved. The ranks are close enough by then, and the plot sooner. */
const FINEST = { ranks: 1 / 1024, plot: 1 / 64 };
const BINS = { roc: 40, plot: 10 };

export interface Outcomes {
  rows: number;
  center: number[];
  /** Added over the outcomes. */
  variance: number;
  /** Whether there is one outcome, of 0 and 1. */
  binary: boolean;
}

export function* describeOutcomes(held: HeldOutKey): Program<Outcomes> {
  const [rows, ...sums] = yield* total(heldOutOutcomes, {
    ...held,
    center: range(held.outcomes).map(() => 0),
  });
  const center = sums.slice(0, -1).map((value) => value / rows);
  const about = yield* total(heldOutOutcomes, { ...held, center });
  // Among counts and among shares, only 0 and 1 equal their squares. Their sums are exact.
  const binary = held.outcomes === 1 && Number.isInteger(sums[0]) && sums[0] === sums[1];
  return { rows, center, variance: about[held.outcomes + 1] / rows, binary };
}

/** Each candidate's figures from squared errors, and their differences from the first one's, by the delta method. */
function* errors(
  params: Scaled,
  measure: 'rmse' | 'brier',
): Program<{ own: Estimates; difference: Estimates }[]> {
  const losses = readMeans(yield* total(heldOutLosses, params), params.candidates + 1);
  const [baseline, first] = losses.means;
  const power = measure === 'rmse' ? 0.5 : 1;
  const error = (loss: number): number => (params.scale ** 2 * loss) ** power;
  const slope = (loss: number): number => (loss > 0 ? (power * error(loss)) / loss : 0);
  return losses.means.slice(1).map((loss, m) => {
    const [left, gain] = [loss / baseline, (first - loss) / baseline];
    const leftVariance = varianceOf(losses, [m + 1, 1], [0, -left]) / baseline ** 2;
    const gainVariance = varianceOf(losses, [1, 1], [m + 1, -1], [0, -gain]) / baseline ** 2;
    return {
      own: {
        [measure]: mapped(logWald(loss, varianceOf(losses, [m + 1, 1])), error),
        r2: mapped(logWald(left, leftVariance), (share) => 1 - share),
      },
      difference: {
        [measure]: wald(
          error(loss) - error(first),
          varianceOf(losses, [m + 1, slope(loss)], [1, -slope(first)]),
        ),
        r2: wald(gain, gainVariance),
      },
    };
  });
}

export type Score = Omit<MethodValidation, 'method' | 'bySite'> & { converged: boolean };

/**
 * @param least the smallest group. At 1, and up to some two thousand rows, the ranks are exact.
 * @param mixed whether each bin must have rows of two sites.
 */
export function* score(held: HeldOutKey, outcomes: Outcomes, least: number, mixed = false): Program<Score[]> {
  const { rows, center, variance, binary } = outcomes;
  const varies = variance > (4 * Number.EPSILON * center[0]) ** 2;
  const scaled = { ...held, center, scale: varies ? Math.sqrt(variance) : 1 };
  const found = yield* errors(scaled, binary || held.outcomes > 1 ? 'brier' : 'rmse');
  if (held.outcomes > 1 || !varies)
    return found.map(({ own, difference }, m) => ({
      ...scoredOf(varies ? own : { ...own, r2: undefined }),
      difference: m > 0 ? scoredOf(difference) : undefined,
      converged: true,
    }));

  const ranked = { ...scaled, binary };
  const cells = yield* searchCells(
    ranked,
    rows,
    Math.max(2, least, rows * (binary ? FINEST.ranks : FINEST.plot)),
  );
  const runs = cells.map((own) => gather(own, binary ? BINS.roc : BINS.plot, least));
  const bins = yield* sumBins(ranked, mixed ? yield* mixSites(ranked, runs) : runs);
  const aucs = binary ? yield* areas(ranked, bins) : undefined;
  const lines = yield* binary ? logisticCalibration(held, center[0]) : linearCalibration(scaled);
  return found.map(({ own, difference }, m) => {
    const { converged, ...line } = lines[m];
    return {
      ...scoredOf({ auc: aucs?.[m].auc, ...own, ...line }),
      difference: m > 0 ? scoredOf({ auc: aucs?.[m].difference, ...difference }) : undefined,
      calibration: calibrationCurve(bins[m]),
      roc: binary ? rocCurve(bins[m]) : undefined,
      converged,
    };
  });
}
