import { InputError, suggest } from '../errors.js';
import { pca } from './classical/pca.js';
import { phd } from './classical/phd.js';
import { save } from './classical/save.js';
import { sir } from './classical/sir.js';
import { fedssir } from './fedssir/index.js';
import type { AnyMethod } from './method.js';
import { dpPca, dpSir, dpSparsePca, dpSparseSir } from './private/index.js';

export const METHODS: readonly AnyMethod[] = [
  fedssir,
  sir,
  save,
  phd,
  pca,
  dpSir,
  dpSparseSir,
  dpPca,
  dpSparsePca,
];

export function defaultMethod({ epsilon }: { epsilon?: unknown }): string {
  return (epsilon === undefined ? fedssir : dpSir).name;
}

export function findMethod(name: string): AnyMethod {
  const method = METHODS.find((candidate) => candidate.name === name);
  if (method) return method;
  const names = METHODS.map((candidate) => candidate.name);
  throw new InputError('unknown-method', `There is no method "${name}". ${suggest(name, names)}`);
}
