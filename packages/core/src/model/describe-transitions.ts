/** What the summary and the report both say of a model of transitions. */
import { counted, listNames } from '../base/errors.js';
import { formatNumber } from '../base/format.js';
import { range } from '../base/lists.js';
import { sum } from '../math/linalg/vector.js';
import type { Model } from './model.js';
import type { Origin, Transitions } from './transitions.js';

interface TransitionTable {
  title: string;
  header: string[];
  /** How many columns, from the left, hold names. */
  textColumns: number;
  rows: string[][];
  notes: string[];
}

const MAX_SCORES = 4;

function stateHeader({ priorState }: Transitions): string[] {
  return priorState === null ? ['class'] : ['from', 'to'];
}

function stateCells({ state }: Origin, to: string): string[] {
  return state === null ? [to] : [state, to];
}

function moveTable({ dimension }: Model, transitions: Transitions): TransitionTable {
  const { priorState, origins, free } = transitions;
  const scores = range(Math.min(dimension, MAX_SCORES));
  const states = stateHeader(transitions);
  const absorbing = origins.flatMap(({ state, rows }) => (rows === 0 && state !== null ? [state] : []));
  return {
    title: priorState === null ? 'Classes' : 'Transitions',
    header: [...states, 'rows', 'intercept', ...scores.map((k) => `score ${k + 1}`)],
    textColumns: states.length,
    rows: origins
      .filter(({ rows }) => rows > 0)
      .flatMap((origin) => [
        [
          ...stateCells(origin, origin.baseline),
          String(origin.rows - sum(origin.moves.map(({ rows }) => rows))),
          'baseline',
          ...scores.map(() => ''),
        ],
        ...origin.moves.map(({ to, rows, intercept, effects }) => [
          ...stateCells(origin, to),
          String(rows),
          ...[intercept, ...scores.map((k) => effects[k])].map((value) => value.toFixed(3)),
        ]),
      ]),
    notes: [
      `An intercept is the log odds against the baseline${priorState === null ? '' : ` of the same "${priorState}"`}, with every column at its mean.` +
        (dimension > 0 ? " A score's number is their change for one standard deviation of that score." : ''),
      ...(dimension > MAX_SCORES
        ? [`The model file has ${counted(dimension - MAX_SCORES, 'more score')}.`]
        : []),
      ...(free.length > 0 ? ['K counts only what the other columns add to those named in condition.'] : []),
      ...(absorbing.length > 0
        ? [`No row starts from ${listNames(absorbing)}, which the model takes as absorbing.`]
        : []),
    ],
  };
}

function freeTable(transitions: Transitions): TransitionTable {
  const { origins, free } = transitions;
  const fixedAtZero = (j: number): boolean =>
    origins.every(({ moves }) => moves.every(({ coefficients }) => coefficients[j] === 0));
  const names = ['column', ...stateHeader(transitions)];
  return {
    title: 'Columns named in condition',
    header: [...names, 'coefficient', 'standard error'],
    textColumns: names.length,
    rows: free.flatMap((name, j) =>
      (fixedAtZero(j) ? [] : origins).flatMap((origin) =>
        origin.moves.map(({ to, coefficients, standardErrors }) => {
          const error = standardErrors.coefficients[j];
          const numbers = [formatNumber(coefficients[j]), error === null ? '-' : formatNumber(error)];
          return [name, ...stateCells(origin, to), ...numbers];
        }),
      ),
    ),
    notes: [
      'These are in no score. A coefficient is the change in the log odds for one unit of its column. ' +
        'The standard errors take K as known, and the rows as independent.',
    ],
  };
}

/** None for any other model. */
export function transitionTables(model: Model): TransitionTable[] {
  const { transitions } = model;
  if (!transitions) return [];
  return [moveTable(model, transitions), ...(transitions.free.length > 0 ? [freeTable(transitions)] : [])];
}
