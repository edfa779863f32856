import { InputError, suggest } from '../errors.js';
import { pca } from './classical/pca.js';
import { phd } from './classical/phd.js';
import { save } from './classical/save.js';
import { sir } from './classical/sir.js';
import { fedssir } from './fedssir/index.js';
import type { Method, MethodOptions } from './method.js';

export const METHODS: readonly Method<MethodOptions>[] = [fedssir, sir, save, phd, pca];

export const DEFAULT_METHOD = fedssir.name;

export function findMethod(name: string): Method<MethodOptions> {
  const method = METHODS.find((candidate) => candidate.name === name);
  if (method) return method;
  const names = METHODS.map((candidate) => candidate.name);
  throw new InputError('unknown-method', `There is no method "${name}". ${suggest(name, names)}`);
}
