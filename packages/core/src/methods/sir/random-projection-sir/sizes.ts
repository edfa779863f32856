import { counted, InputError } from '../../../base/errors.js';
import { clamp } from '../../../math/linalg/vector.js';
import type { FitContext } from '../../../toolkit/method.js';
import { refuseOption } from '../../../toolkit/options.js';
import type { ProjectionOptions } from './options.js';

/** A and B of the paper. */
export interface Pass {
  groups: number;
  groupSize: number;
}

export interface Sizes {
  first: Pass;
  second?: Pass;
  shortlist: number;
  /** For so many directions. */
  subsetSize(dimension: number): number;
  /** The most columns that a criterion tries. */
  maxSparsity: number;
  maxDimension: number;
}

/** The faults that show before any sum. */
export function checkOptions({ columns, dimension }: FitContext, options: ProjectionOptions): void {
  const { sparsity, maxSparsity, subsetSize, shortlist } = options;
  const idle = (['shortlist', 'secondGroups', 'secondGroupSize'] as const).find((name) => options[name]);
  if (idle && !options.reweight)
    refuseOption(`The option "${idle}" sets the second search, so it needs reweight=true.`);
  if (maxSparsity && typeof sparsity === 'number')
    refuseOption('The option "maxSparsity" limits a criterion, so it needs sparsity=auto.');
  if (options.tune && typeof sparsity === 'number')
    refuseOption('The option "tune" picks the sparsity, so it needs sparsity=auto.');
  for (const [name, size] of Object.entries({ sparsity, maxSparsity, subsetSize, shortlist })) {
    if (typeof size !== 'number') continue;
    if (size > columns.length)
      refuseOption(
        `The option "${name}" is ${size}, but only ${columns.length} of the columns can be used. Lower it.`,
      );
    if (shortlist && size > shortlist)
      refuseOption(
        `The option "${name}" is ${size}, more than the shortlist of ${shortlist}. Lower it, or raise "shortlist".`,
      );
    if (dimension !== 'auto' && size < dimension)
      refuseOption(
        `The option "${name}" is ${size}, too few columns for ${dimension} directions. Raise it, or ask for fewer.`,
      );
  }
}

/** Defaults for what was not set. The first pass grows with the columns, up to the paper's size at 1,800. */
export function sizesOf(
  { columns, rows, dimension }: FitContext,
  slices: number,
  options: ProjectionOptions,
): Sizes {
  const width = columns.length;
  const { subsetSize, maxSparsity } = options;
  const sparsity = typeof options.sparsity === 'number' ? options.sparsity : undefined;
  // With more columns than this, some score is constant within every slice, whatever the data.
  const room = rows - slices;
  for (const [name, size] of Object.entries({ sparsity, maxSparsity, subsetSize, dimension })) {
    if (typeof size !== 'number' || size <= room) continue;
    throw new InputError(
      'too-few-rows',
      `The option "${name}" is ${size}, but ${counted(rows, 'row')} in ${slices} slices can bear only ` +
        `${counted(room, 'column')}. Lower it, or use fewer slices.`,
    );
  }
  if (room < 1) throw new InputError('too-few-rows', 'Every slice has a single row. Use fewer slices.');
  const least = Math.max(
    sparsity ?? 1,
    maxSparsity ?? 1,
    subsetSize ?? 1,
    dimension === 'auto' ? 1 : dimension,
  );
  const shortlist = options.reweight ? (options.shortlist ?? Math.min(width, Math.max(50, least))) : width;
  const half = Math.ceil(room / 2);
  const tried =
    maxSparsity ?? Math.min(shortlist, Math.max(least, Math.min(half, clamp(Math.floor(rows / 20), 20, 50))));
  const usual = Math.floor(Math.min(20, shortlist / 2, rows / 3, half));
  return {
    first: {
      groups: options.groups ?? clamp(Math.ceil(width / 2), 100, 900),
      groupSize: options.groupSize ?? clamp(Math.ceil(width / 2), 20, 300),
    },
    second: options.reweight
      ? {
          groups: options.secondGroups ?? 100,
          groupSize: options.secondGroupSize ?? clamp(shortlist, 20, 200),
        }
      : undefined,
    shortlist,
    subsetSize: (directions) => subsetSize ?? Math.min(shortlist, room, Math.max(directions + 1, usual)),
    maxSparsity: tried,
    maxDimension: Math.min(slices - 1, sparsity ?? tried, subsetSize ?? tried),
  };
}
