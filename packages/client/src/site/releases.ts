import * as z from 'zod';
import type { Disclosure, Release } from '../../../core/src/site/disclosure.js';
import type { FullPolicy } from './policy.js';
import { cutsAreClose, sliceDiffersLittle } from './thin-slices.js';

const countsSchema = z.array(z.int());

const slicingSchema = z.strictObject({
  /** Slicings with the same scope cut the same rows. */
  scope: z.string(),
  /** Whether the analyst chose the slices, and not the method. */
  chosen: z.boolean(),
  population: z.int().optional(),
  cuts: z.array(z.number()),
  slices: countsSchema,
  counts: countsSchema,
});
type KeptSlicing = z.infer<typeof slicingSchema>;

/** What one round disclosed that no earlier round had. */
export const roundReleaseSchema = z.strictObject({
  format: z.literal(1),
  releases: z.array(z.tuple([z.string(), z.string(), z.number()])),
  slicings: z.array(slicingSchema).optional(),
  silenced: z.array(z.string()).optional(),
});
export type RoundRelease = z.infer<typeof roundReleaseSchema>;

/** Which earlier jobs a job's disclosure is set beside. */
export interface Scope {
  /** Names the rows whose sums add up: empty but for the new rows of a resumed model. */
  batch: string;
  /** Names the rows and the response that are sliced. */
  sliced: string;
  chosenSlices: boolean;
}

export type RoundChange = 'sumsPerValue' | 'changedSlices' | 'silenced';

/** The exact sums that a site has released, over all its jobs. */
export class Releases {
  readonly #accounts = new Map<string, { total: number; parts: Map<string, number> }>();
  readonly #slicings = new Map<string, KeptSlicing>();
  readonly #silenced = new Set<string>();

  /** What a round would add. Undefined if it only repeats. */
  news({ releases, slicings, silenced }: Disclosure, scope: Scope): RoundRelease | undefined {
    const largest = new Map<string, Release>();
    for (const release of releases) {
      const kind = scope.batch + release.kind;
      const key = `${release.id}${kind}`;
      if (release.perValue > (largest.get(key)?.perValue ?? this.#counted(kind, release.id)))
        largest.set(key, { ...release, kind });
    }
    const kept = new Map(
      slicings
        .map((slicing): KeptSlicing => ({ scope: scope.sliced, chosen: scope.chosenSlices, ...slicing }))
        .map((slicing) => [slicingKey(slicing), slicing]),
    );
    const newSlicings = [...kept].flatMap(([key, slicing]) => (this.#slicings.has(key) ? [] : [slicing]));
    const newSilences = silenced.filter((id) => !this.#silenced.has(id));
    if (largest.size + newSlicings.length + newSilences.length === 0) return undefined;
    return {
      format: 1,
      releases: [...largest.values()].map(({ kind, id, perValue }) => [kind, id, perValue]),
      slicings: newSlicings.length > 0 ? newSlicings : undefined,
      silenced: newSilences.length > 0 ? newSilences : undefined,
    };
  }

  /** All that makes these news need the operator's approval. */
  changes(
    { releases, slicings = [], silenced }: RoundRelease,
    policy: Pick<FullPolicy, 'sumsPerValue' | 'minGroupRows'>,
  ): RoundChange[] {
    const totals = new Map<string, number>();
    for (const [kind, id, perValue] of releases) {
      const before = totals.get(kind) ?? this.#accounts.get(kind)?.total ?? 0;
      totals.set(kind, before + perValue - this.#counted(kind, id));
    }
    const isolates = (next: KeptSlicing): boolean =>
      [...this.#slicings.values()].some(
        (earlier) =>
          earlier.scope === next.scope &&
          earlier.population === next.population &&
          (sliceDiffersLittle(earlier, next, policy.minGroupRows) ||
            // The methods' own cuts can be close to each other's, but nobody can aim them at a row.
            ((earlier.chosen || next.chosen) && cutsAreClose(earlier, next, policy.minGroupRows))),
      );
    const found: [RoundChange, boolean][] = [
      ['changedSlices', slicings.some(isolates)],
      ['silenced', silenced !== undefined],
      ['sumsPerValue', [...totals.values()].some((total) => !(total <= policy.sumsPerValue))],
    ];
    return found.flatMap(([change, holds]) => (holds ? [change] : []));
  }

  add({ releases, slicings = [], silenced = [] }: RoundRelease): void {
    for (const [kind, id, perValue] of releases) {
      const account = this.#accounts.get(kind) ?? { total: 0, parts: new Map<string, number>() };
      const before = this.#counted(kind, id);
      account.parts.set(id, Math.max(before, perValue));
      account.total += Math.max(0, perValue - before);
      this.#accounts.set(kind, account);
    }
    for (const slicing of slicings) this.#slicings.set(slicingKey(slicing), slicing);
    for (const id of silenced) this.#silenced.add(id);
  }

  #counted(kind: string, id: string): number {
    return this.#accounts.get(kind)?.parts.get(id) ?? 0;
  }
}

function slicingKey({ scope, population, cuts, slices, counts }: KeptSlicing): string {
  return JSON.stringify([scope, population, cuts, slices, counts]);
}
