// Compiled against the installed package by check-package.sh, and never run.
import { compare, fit, parseModel, simulate } from 'fedslice';
import type { Dataset, FitOptions, Model, ModelOf, Simulation } from 'fedslice';
import { Analyst, type JobOptions } from 'fedslice/client';

declare const data: Dataset;
declare const analyst: Analyst;
declare const text: string;
declare const flag: boolean;
declare function some<T>(): T;

export async function certainlyWrong(): Promise<void> {
  // @ts-expect-error A value of another type.
  await fit(data, { method: 'sir', slices: 'ten' });
  // @ts-expect-error A misspelt name.
  await fit(data, { method: 'sir', dimenson: 2 });
  // @ts-expect-error A misspelt value.
  await fit(data, { method: 'sir', pooling: 'poled' });
  // @ts-expect-error Another method's option.
  await fit(data, { method: 'pca', slices: 5 });
  // @ts-expect-error A list of another type.
  await fit(data, { method: 'sir', cuts: ['low'] });
  // @ts-expect-error A number for a list.
  await fit(data, { method: 'sir', cuts: 3 });
  // @ts-expect-error A misspelt option of the default method.
  await fit(data, { slises: 5 });
  // @ts-expect-error A misspelt option of the default private method.
  await fit(data, { epsilon: 1, bounds: [0, 1], slises: 5 });
  // @ts-expect-error No private method has it.
  await fit(data, { epsilon: 1, bounds: [0, 1], rho: 0.1 });
  // @ts-expect-error Neither method has it.
  await fit(data, { method: flag ? 'sir' : 'save', rho: 0.1 });
  // @ts-expect-error A callback does not hide it.
  await fit(data, { method: 'sir', slices: 'ten', onProgress: (progress) => progress.stage });
  const held = { method: 'sir', dimenson: 2 } as const;
  // @ts-expect-error Nor does a variable.
  await fit(data, held);
  // @ts-expect-error Only a job has sites.
  await fit(data, { method: 'sir', sites: ['north'] });
  // @ts-expect-error As for fit.
  await simulate(data, { method: 'sir', slices: 'ten' });
  // @ts-expect-error As for fit.
  await compare(data, { method: 'sir', dimenson: 2 });
  // @ts-expect-error As for fit.
  await analyst.fit({ method: 'sir', pooling: 'poled' });
  // @ts-expect-error As for fit.
  await analyst.submit({ slises: 5 });
}

export async function possiblyRight(options: FitOptions, earlier: Model): Promise<void> {
  await fit(data, { method: 'sir', slices: 8, cuts: [1, 2], pooling: 'within', dimension: 2 });
  await fit(data, { rho: 'auto', features: ['a'] });
  await fit(data, { epsilon: 1, bounds: { a: [0, 1] }, solver: 'gradient' });
  await fit(data, { epsilon: some<number | undefined>(), rho: 0.1 });
  await fit(data, { method: 'my-plugin', clip: 3 });
  await fit(data, { method: text, clip: 3 });
  await fit(data, { method: some<'sir' | 'my-plugin'>(), clip: 3 });
  await fit(data, { method: flag ? 'sir' : 'pca', slices: 5 });
  await fit(data, { method: flag ? 'sir' : undefined, rho: 0.1 });
  await fit(data, flag ? { method: 'sir', slices: 5 } : { method: 'pca', standardize: false });
  await fit(data, flag ? options : undefined);
  await fit(data, some<FitOptions & { method: 'sir' }>());
  await fit(data, some<Record<string, unknown>>());
  await fit(data, JSON.parse(text));
  await fit(data, { ...options, clip: 3 });
  await fit(data, { ...options, method: 'sir', slices: 5 });
  await fit(data, { ...some<Record<string, unknown>>(), standardize: false });
  await fit(data, { method: earlier.method, response: earlier.response, ...earlier.options });
  await fit(data, { method: 'sir', ...(flag && { rho: 0.1 }) });
  await fit(data, { method: 'sir', cuts: [1, 2], features: ['a'] } as const);
  await fit(data, { method: 'sir', cuts: some<readonly number[]>(), pooling: text });
  await fit(data, { method: 'sir', cuts: some<unknown[]>(), slices: some<unknown>() });
  await fit(data, { method: 'sir', cuts: some<ArrayLike<number>>(), slices: JSON.parse(text) });
  await fit(data, { method: 'sir', slices: some<number | string>(), pooling: some<'within' | 'other'>() });
  await fit(data, { method: 'sir', slices: undefined, rho: undefined });
  await fit(data, { method: 'rr-markov', condition: [] });
  await fit(data, { resume: earlier, update: 'remove', cost: 2 });
  await fit(data, { resume: earlier, method: 'online-sparse-sir', batch: null });
  await fit(data, { method: 'sir', pooling: text, onProgress: (progress) => progress.stage.length });
  await fit(data, { onProgress: ({ round }) => round.toFixed() });
  await analyst.fit({ method: 'sir', sites: ['north'], onProgress: (progress) => progress.stage });
  await analyst.submit(some<JobOptions>(), { onNotice: (message) => message.length });
  await analyst.submit();
}

// These are exported so that their inferred types must have names outside the package.
export const wrapped = <Options extends FitOptions>(options: Options) => fit(data, options);
export const extended = <Options extends FitOptions>(options: Options) =>
  simulate(data, { ...options, method: 'sir', slices: 5 });
export const byName = <Name extends string>(method: Name) => fit(data, { method, slices: 5 });
export const byValue = <Value>(slices: Value) => compare(data, { method: 'sir', slices });
export const asJob = <Options extends JobOptions>(options: Options) => analyst.fit(options);
export const each = [data].map((one) => fit(one));
export const sir = fit(data, { method: 'sir' });

export const forwarded: typeof fit = (...given) => fit(...given);
export const faked: typeof fit = async (_, options) => parseModel(String(options?.slices));
export const plain: (data: Dataset, options?: FitOptions) => Promise<Model> = fit;

export class Logged extends Analyst {
  override fit(options: JobOptions = {}): Promise<Model> {
    return super.fit(options);
  }
}

export async function models<Options extends FitOptions>(generic: Options): Promise<unknown[]> {
  const options: Parameters<typeof fit>[1] = { method: 'sir', anything: 1 };
  const result: Awaited<ReturnType<typeof fit>> = parseModel(text);
  let model = await fit(data, { method: 'sir' });
  const read = [model.method === 'pca', model.diagnostics.anything, model.options.anything, options.anything];
  read.push(model.options.slices === 'auto', model.diagnostics.tests as Record<string, string>[]);
  model.options.slices = some<unknown>();
  model = await fit(data, { method: 'pca' });
  read.push(model.rows);
  model = await fit(data, generic);
  read.push(model.rows);
  model = parseModel(text);
  let open = await fit(data, generic);
  read.push(open.selected.length, open.diagnostics.anything);
  open = result;
  let simulation = await simulate(data, { method: 'sir' });
  read.push(simulation.model.rows);
  simulation = some<Simulation>();
  return [read, model, open, simulation];
}

export async function typedModel(): Promise<[number[], boolean, Model]> {
  const model = (await fit(data, { method: 'pca' })) as ModelOf<'pca'>;
  (some<Model>() as ModelOf<'kernel-sir'>).options.slices satisfies number;
  // @ts-expect-error It is a number.
  model.diagnostics.noiseEdge satisfies string;
  return [model.diagnostics.varianceShares, model.options.standardize, model];
}

export async function indirectCalls(): Promise<unknown[]> {
  const fakeSimulate: typeof simulate = async () => some<Simulation>();
  const all = [await fit(data, { method: 'sparse-sdr' })];
  all.push(await fit(data, { method: 'kernel-sir' }), await fit.call(null, data, { method: 'sir' }));
  all.push(await fit.bind(null, data)({ method: 'pca' }), await analyst.fit.bind(analyst)({ rho: 1 }));
  for (const method of ['sir', 'pca'] as const) all.push(await fit(data, { method, pooling: 'within' }));
  for (const options of [{ method: 'pca' }, { slices: 5 }, {}]) all.push(await fit(data, options));
  return [fakeSimulate, all];
}
