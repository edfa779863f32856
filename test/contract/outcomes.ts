/** Where the docs say that a method refuses. Everywhere else the contract requires a model. */
import { expect } from 'vitest';

export const refusal = (code, message) => ({ code, message: expect.stringMatching(message) });

const isMachine = ({ options }) => 'cost' in options && 'kernel' in options;

/** The options with which to try one value of an option, each with the refusal that is due, if any. */
export function trialsOf(method, variant) {
  const refused = (message, more = variant) => ({ more, refused: refusal('bad-option', message) });
  const needs = (others, message) => [refused(message), { more: { ...variant, ...others } }];
  if (variant.map === 'exact')
    return [
      refused(/holds the rows, so it is fitted only on one local table/, { ...variant, kernel: 'gaussian' }),
    ];
  if (variant.update === 'remove') return [refused(/needs a model to remove the rows from/)];
  if (variant.blockMode) return needs({ blocks: 2 }, /"blockMode" needs "blocks"/);
  if (variant.standardize === false && isMachine(method))
    return needs({ kernel: 'gaussian' }, /no effect with kernel=linear/);
  if (variant.standardize === false && method.family)
    return needs({ family: 'gaussian' }, /is for the gaussian family/);
  return [{ more: variant }];
}

/** For a response of three named classes. */
export function refusalOfClasses({ name, responses }) {
  if (responses.join() === 'number') return refusal('bad-data', /needs a numeric response/);
  if (name.startsWith('conditional-')) return refusal('bad-data', /3 classes, and a regression takes two/);
  return undefined;
}

/** For a continuous response. */
export function refusalOfNumbers({ responses }) {
  return responses.join() === 'classes'
    ? refusal('bad-data', /needs states, but "y" is continuous/)
    : undefined;
}

/** For a class or value of three rows. Other methods join it to another, or need no sum over it. */
export function refusalOfRareState({ name }) {
  return name === 'rr-markov'
    ? refusal('too-few-rows', /Leaving out so few rows would expose them/)
    : undefined;
}
