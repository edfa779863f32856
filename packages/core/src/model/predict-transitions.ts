import { counted, InputError, listNames } from '../base/errors.js';
import { range } from '../base/lists.js';
import { levelCodes } from '../data/encode.js';
import { whole } from '../data/series/series.js';
import type { Table } from '../data/table.js';
import { at } from '../math/linalg/dense.js';
import { argmax } from '../math/linalg/vector.js';
import { softmax } from '../math/special/softmax.js';
import type { Model } from './model.js';
import type { Prediction } from './prediction.js';
import { scoresOf, type ApplyOptions } from './scores.js';
import type { Origin, Transitions } from './transitions.js';

function originsOf({ priorState, origins }: Transitions, table: Table, { onNotice }: ApplyOptions): Origin[] {
  if (priorState === null) return range(table.rowCount).map(() => origins[0]);
  if (!table.has(priorState))
    throw new InputError(
      'unknown-column',
      `The model needs each row's prior state, but ${table.name} has no column "${priorState}". Add it.`,
    );
  const known = origins.flatMap(({ state }) => state ?? []);
  const found = Array.from(whole(levelCodes(table, priorState, known)), (code, i) => {
    if (code >= 0) return origins[code];
    throw new InputError(
      'bad-data',
      `${table.locate(i)}: "${priorState}" ${Number.isNaN(code) ? 'has a gap' : 'names a prior state that the model lacks'}. ` +
        `Remove the row, or give it one of ${listNames(known, 12)}.`,
    );
  });
  const absorbed = found.filter(({ rows }) => rows === 0).length;
  if (absorbed > 0)
    onNotice?.(
      `In ${table.name}, the prior state of ${counted(absorbed, 'row')} began no row of the fit, and was taken as absorbing.`,
    );
  return found;
}

/** Each row's chance of each next state. A transition that the model lacks has chance 0. */
export function predictTransitions(
  model: Model,
  transitions: Transitions,
  table: Table,
  options: ApplyOptions,
): Prediction {
  const { states, free } = transitions;
  const origins = originsOf(transitions, table, options);
  // A free feature is read as one more score, so that gaps and unknown levels are handled and reported once.
  const directions = [
    ...model.directions,
    ...free.map((name) => model.features.map((feature) => Number(feature === name))),
  ];
  const terms = scoresOf({ ...model, dimension: directions.length, directions }, table, options);
  const probabilities = origins.map(({ baseline, moves }, i) => {
    const logits = new Float64Array(states.length).fill(-Infinity);
    logits[states.indexOf(baseline)] = 0;
    for (const { to, intercept, effects, coefficients } of moves) {
      logits[states.indexOf(to)] = [...effects, ...coefficients].reduce(
        (logit, weight, k) => logit + weight * at(terms, k, i),
        intercept,
      );
    }
    if (!Number.isFinite(softmax(logits)))
      throw new InputError('out-of-range', `${table.locate(i)}: a value is too large to be scored.`);
    return Array.from(logits);
  });
  return {
    type: 'classes',
    values: probabilities.map((chances) => states[argmax(chances)]),
    classes: [...states],
    probabilities,
  };
}
