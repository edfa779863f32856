import type { Job } from '../../../core/src/entries/network.js';

/** The options of a job's methods that are not at their defaults. */
export function changedOptions({ plan, validation }: Job): [name: string, value: unknown][] {
  return (validation?.plans ?? [plan]).flatMap(({ method, methodOptions }) =>
    Object.entries(methodOptions).filter(
      ([name, value]) =>
        JSON.stringify(value) !== JSON.stringify(method.options.shape[name].safeParse(undefined).data),
    ),
  );
}

/** Tells the analyst how to ask for less. It rests on the job alone. */
export function howToAskLess(job: Job): string {
  const changed = changedOptions(job);
  const numbers = changed.filter(([, value]) => typeof value === 'number');
  const named = (numbers.length > 0 ? numbers : changed.filter(([, value]) => typeof value !== 'object'))
    .map(([name, value]) => `${name}=${String(value)}`)
    .join(', ');
  if (!named && job.validation?.split) return 'Ask for fewer folds, methods or columns.';
  return named
    ? `The job sets ${named}: ask for less, or for fewer columns.`
    : 'Ask for fewer columns or directions, or use another method.';
}
