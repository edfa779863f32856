import { InputError, suggest } from '../base/errors.js';
import type { AnyMethod } from '../toolkit/method.js';
import { BUILT_IN, DEFERRED } from './built-in.js';

const loaded: AnyMethod[] = [...BUILT_IN];

/** In a page, only those that {@link loadMethods} has fetched. */
export const METHODS: readonly AnyMethod[] = loaded;

/** Makes these methods, or all, known to {@link findMethod}. Outside the pages they already are. */
export async function loadMethods(names: readonly string[] = [...DEFERRED.keys()]): Promise<void> {
  for (const method of await Promise.all(names.flatMap((name) => DEFERRED.get(name)?.() ?? [])))
    if (!loaded.includes(method)) loaded.push(method);
}

export function registerMethod(method: AnyMethod): void {
  if (loaded.some(({ name }) => name === method.name))
    throw new InputError('bad-file', `There is already a method ${method.name}. Rename the plugin's.`);
  loaded.push(method);
}

export function defaultMethod({ epsilon }: { epsilon?: unknown }): string {
  return epsilon === undefined ? 'fedssir' : 'dp-sir';
}

export function checkMethodName(name: string): void {
  const names = [...new Set([...DEFERRED.keys(), ...METHODS.map((method) => method.name)])];
  if (!names.includes(name))
    throw new InputError('unknown-method', `There is no method "${name}". ${suggest(name, names)}`);
}

export function findMethod(name: string): AnyMethod {
  const method = METHODS.find((candidate) => candidate.name === name);
  if (method) return method;
  checkMethodName(name);
  throw new Error(`The method ${name} has not been loaded.`);
}
