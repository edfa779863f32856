/** What counts alone settle, before any value is summed over a transition. */
import { counted, InputError, listNames } from '../../../base/errors.js';
import { range } from '../../../base/lists.js';
import { nameFinder } from '../../../data/names.js';
import { levelName, MAX_STATE_CODES, responseSpecs } from '../../../data/schema.js';
import { sum } from '../../../math/linalg/vector.js';
import type { FitContext } from '../../../toolkit/method.js';
import { originSites, stateCounts, transitionCounts, type OriginCodes } from './statistics.js';

interface State {
  name: string;
  code: number;
}

/** A prior state, and the transitions from it that are in the model. */
export interface Departures {
  /** Null without prior states. */
  state: string | null;
  /** For messages. */
  label: string;
  rows: number;
  /** The baseline comes first. */
  next: { name: string; rows: number }[];
  codes: OriginCodes;
  /** Only one of several sites has its rows. */
  resident?: boolean;
}

export interface Census {
  states: string[];
  origins: Departures[];
  /** The origins with a choice of next states. Only their rows are summed over. */
  branching: Departures[];
  /** Next states from which no row starts. */
  absorbing: string[];
}

/** The numbers that are tried as codes, where a study has states as numbers. */
const CODES = { least: -9, most: 99 };

async function statesOf({ federation, schema, rows }: FitContext, place: number): Promise<State[]> {
  const { name, levels } = responseSpecs(schema)[place];
  if (levels) return levels.map((level, code) => ({ name: level, code }));
  const codes = range(CODES.most - CODES.least + 1).map((i) => CODES.least + i);
  const counts = await federation.sum(stateCounts, { place, codes });
  const found = codes.filter((_, i) => counts[i] > 0);
  if (sum(counts) === rows && found.length <= MAX_STATE_CODES)
    return found.map((code) => ({ name: String(code), code }));
  throw new InputError(
    'bad-data',
    `This method needs states, but "${name}" is continuous or has too many different values. A study's column of numbers ` +
      `must hold at most ${MAX_STATE_CODES} whole numbers from ${CODES.least} to ${CODES.most}. For other codes, create ` +
      `the study with --categorical ${name}. For a numeric response, use fedssir.`,
  );
}

/** Each column's sum over all rows is known, so that over the rows outside the likelihood follows as a difference. */
function checkRare(context: FitContext, { branching }: Census, rare: string[]): void {
  const { rows, minGroupRows } = context;
  const least = counted(minGroupRows, 'row');
  if (branching.length === 0)
    throw new InputError(
      'constant-response',
      `No prior state leads to two next states in at least ${least} each, so there is nothing to explain. ` +
        'Merge states, or bring more rows.',
    );
  if (rare.length === 0) return;
  const which = `${counted(rare.length, 'transition')} made by fewer than ${least}`;
  if (rows - sum(branching.map((origin) => origin.rows)) < minGroupRows)
    throw new InputError(
      'too-few-rows',
      `The data have ${which} (${listNames(rare, 12)}). Leaving out so few rows would expose them, as the difference of two sums. ` +
        'Merge states or remove those rows at the sites, or lower minGroupRows if their policies allow.',
    );
  // The model keeps its notices, and may be passed on, so it does not say which.
  context.notice(`Left out ${which}. The model gives such a transition no chance.`);
}

async function markResidents(context: FitContext, origins: Departures[]): Promise<void> {
  const { federation, rows } = context;
  if (federation.sites === 1) return;
  const parts = origins.filter((origin) => origin.rows < rows);
  const counts = await Promise.all(parts.map(({ codes }) => federation.sum(originSites, { origin: codes })));
  parts.forEach((origin, i) => (origin.resident = counts[i][0] === 1));
  const labels = parts.filter(({ resident }) => resident).map(({ label }) => label);
  if (labels.length > 0)
    context.notice(
      `Only one site has the rows of ${listNames(labels)}, so the sums over them are that site's own.`,
    );
}

/** The transitions that are common enough to be modelled. */
export async function takeCensus(context: FitContext, priorState: string | undefined): Promise<Census> {
  const { federation, minGroupRows } = context;
  context.stage('transitions');
  const [next, priors] = await Promise.all([
    statesOf(context, 0),
    priorState === undefined ? undefined : statesOf(context, 1),
  ]);
  const codesOf = (states: readonly State[]): number[] => states.map(({ code }) => code);
  const counts = await federation.sum(transitionCounts, {
    from: priors && codesOf(priors),
    to: codesOf(next),
  });
  const find = nameFinder(next.map(({ name }) => name));
  const table = (priors ?? [undefined]).map((prior, u) => ({
    state: prior ? (find(prior.name) ?? prior.name) : null,
    from: prior?.code,
    cells: next
      .map((state, l) => ({ ...state, rows: counts[u * next.length + l] }))
      .filter(({ rows }) => rows > 0),
  }));

  const origins = table.flatMap(({ state, from, cells }): Departures[] => {
    const common = cells.filter(({ rows }) => rows >= minGroupRows);
    if (common.length === 0) return [];
    const kept = [
      ...common.filter(({ name }) => name === state),
      ...common.filter(({ name }) => name !== state),
    ];
    const label = priorState === undefined || state === null ? 'the data' : levelName(priorState, state);
    return [
      {
        state,
        label,
        rows: sum(kept.map(({ rows }) => rows)),
        next: kept,
        codes: { from, to: codesOf(kept) },
      },
    ];
  });
  const entered = new Set(origins.flatMap((origin) => origin.next.map(({ name }) => name)));
  const states = next.map(({ name }) => name).filter((name) => entered.has(name));
  const begun = new Set(table.filter(({ cells }) => cells.length > 0).map(({ state }) => state));
  const census = {
    states,
    origins,
    branching: origins.filter((origin) => origin.next.length > 1),
    absorbing: priors ? states.filter((state) => !begun.has(state)) : [],
  };

  // No message names a rare level.
  const shown = (name: string): string =>
    entered.has(name) || origins.some(({ state }) => state === name) ? name : 'a rare state';
  const rare = table.flatMap(({ state, cells }) =>
    cells
      .filter(({ rows }) => rows < minGroupRows)
      .map(({ name }) => `${state === null ? '' : `${shown(state)} `}to ${shown(name)}`),
  );
  checkRare(context, census, rare);
  await markResidents(context, census.branching);
  const labels = (test: (origin: Departures) => boolean): string =>
    listNames(origins.filter(test).map(({ label }) => label));
  const certain = labels((origin) => origin.next.length === 1);
  if (certain)
    context.notice(`Only one next state follows ${certain}, so those rows do not affect the coefficients.`);
  const restless = labels(({ state, next: to }) => state !== null && to.length > 1 && to[0].name !== state);
  if (restless)
    context.notice(
      `Staying is not among the transitions from ${restless}, so their log odds are against the first next state.`,
    );
  return census;
}
