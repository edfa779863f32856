import { range } from '../../../base/lists.js';
import { choleskySolve, tryCholesky } from '../../../math/linalg/cholesky.js';
import { clone, dense, type Dense } from '../../../math/linalg/dense.js';
import { dot } from '../../../math/linalg/vector.js';

export interface StepwiseLimits {
  /** What a group must gain to be in. */
  cost: number;
  minGroups: number;
  maxGroups: number;
  maxMoves: number;
}

/** A gain must beat another by this share, so that rounding never decides between equivalent columns. */
const TIE = 1e-7;
/** A group that the others explain to within this share of its information cannot enter. */
const COLLINEAR = 1e-9;
const SWAP_CANDIDATES = 6;
const SWAP_MARGIN = 1;

/** Sweeps one pivot in or out of the lower triangle, which is all that is read. Returns the gain. */
function sweep({ rows: n, data }: Dense, target: Float64Array, p: number, sign: number): number {
  const line = new Float64Array(n);
  for (let j = 0; j < n; j++) line[j] = data[j < p ? p * n + j : j * n + p];
  const [pivot, pull] = [line[p], target[p]];
  for (let i = 0; i < n; i++) {
    const factor = line[i] / pivot;
    for (let j = 0, at = i * n; j <= i; j++) data[at + j] -= factor * line[j];
    target[i] -= factor * pull;
  }
  for (let j = 0; j < n; j++) data[j < p ? p * n + j : j * n + p] = (sign * line[j]) / pivot;
  data[p * n + p] = -1 / pivot;
  target[p] = (sign * pull) / pivot;
  return (pull * pull) / pivot;
}

/**
 * Subset selection on the quadratic β'Hβ − 2b'β, whose coefficients come in groups of equal size, by the
 * sweep operator (Goodnight 1979).
 */
export class Stepwise {
  readonly #swept: Dense;
  readonly #target: Float64Array;
  readonly #floors: Float64Array;
  readonly #size: number;
  readonly #inside: boolean[];
  /** How far the quadratic's minimum over the groups that are in lies below zero. */
  gain = 0;

  constructor(information: Dense, target: Float64Array, groupSize: number) {
    this.#swept = clone(information);
    this.#target = target.slice();
    this.#floors = target.map((_, i) => COLLINEAR * information.data[i * (target.length + 1)]);
    this.#size = groupSize;
    this.#inside = new Array<boolean>(target.length / groupSize).fill(false);
  }

  get members(): number[] {
    return range(this.#inside.length).filter((group) => this.#inside[group]);
  }

  /** The minimiser, one member a row. */
  get coefficients(): Dense {
    const { members } = this;
    const values = members.flatMap((group) => [...this.#part(group)]);
    return dense(members.length, this.#size, Float64Array.from(values));
  }

  /** Takes in these groups, but for any that are collinear with earlier ones. */
  include(groups: readonly number[]): this {
    for (const group of groups) if (!this.#inside[group] && this.worth(group) >= 0) this.#toggle(group);
    return this;
  }

  /** What a group gains by being in, given the other members; −1 for one that is out and collinear. */
  worth(group: number): number {
    const [k, n] = [this.#size, this.#target.length];
    const [first, sign] = [group * k, this.#inside[group] ? -1 : 1];
    if (k === 1) {
      const pivot = sign * this.#swept.data[first * (n + 1)];
      if (sign > 0 && pivot <= this.#floors[first]) return -1;
      return pivot > 0 ? this.#target[first] ** 2 / pivot : Infinity;
    }
    const block = dense(k, k);
    for (let i = 0; i < k; i++) {
      for (let j = 0; j <= i; j++)
        block.data[i * k + j] = sign * this.#swept.data[(first + i) * n + first + j];
      if (sign > 0 && block.data[i * k + i] <= this.#floors[first + i]) return -1;
    }
    const factor = tryCholesky(block);
    if (!factor) return sign > 0 ? -1 : Infinity;
    return dot(this.#part(group), choleskySolve(factor, this.#part(group)));
  }

  /** Drops, adds and swaps while that pays, up to the limits. */
  select({ cost, minGroups, maxGroups, maxMoves }: StepwiseLimits): this {
    for (let moves = 0; moves < maxMoves; moves++) {
      const [weakest] = this.#ranked(true, 1);
      if (weakest && weakest.worth < cost && this.members.length > minGroups) {
        this.#toggle(weakest.group);
        continue;
      }
      const entrants = this.#ranked(false, SWAP_CANDIDATES).filter(({ worth }) => worth > SWAP_MARGIN);
      const { length } = this.members;
      const wanted = length < minGroups || (entrants[0]?.worth > cost * (1 + TIE) && length < maxGroups);
      if (wanted && entrants.length > 0) this.#toggle(entrants[0].group);
      else if (!entrants.some(({ group, worth }) => this.#trySwap(group, worth))) break;
    }
    return this;
  }

  #trySwap(group: number, worth: number): boolean {
    this.#toggle(group);
    const [weakest] = this.#ranked(true, 1);
    const pays = weakest.worth < worth - SWAP_MARGIN;
    this.#toggle(pays ? weakest.group : group);
    return pays;
  }

  /** The weakest members, or the strongest of the rest. Among equals, an earlier group is preferred. */
  #ranked(inside: boolean, count: number): { group: number; worth: number }[] {
    const groups = range(this.#inside.length)
      .filter((group) => this.#inside[group] === inside)
      .map((group) => ({ group, worth: this.worth(group) }));
    const merit = ({ group, worth }: (typeof groups)[number]): number => worth * (1 - TIE * group);
    return groups.sort((a, b) => (inside ? 1 : -1) * (merit(a) - merit(b))).slice(0, count);
  }

  #part(group: number): Float64Array {
    return this.#target.subarray(group * this.#size, (group + 1) * this.#size);
  }

  #toggle(group: number): void {
    const sign = this.#inside[group] ? -1 : 1;
    for (let p = group * this.#size; p < (group + 1) * this.#size; p++)
      this.gain += sweep(this.#swept, this.#target, p, sign);
    this.#inside[group] = sign > 0;
  }
}
