import { InputError } from '../../../base/errors.js';
import { onKernelComponents } from '../../../toolkit/kernel/components.js';
import type { ComponentOptions } from '../../../toolkit/kernel/options.js';
import type { Estimate, FitContext } from '../../../toolkit/method.js';

const LINEAR = {
  bandwidth: 'auto',
  degree: undefined,
  map: 'random',
  frequencies: undefined,
  standardize: true,
  components: undefined,
} satisfies Omit<ComponentOptions, 'kernel'>;

/** Runs a linear fit on the columns or, with any other kernel, on its principal components. */
export async function withKernel(
  context: FitContext,
  options: ComponentOptions,
  fit: (context: FitContext) => Promise<Estimate>,
): Promise<Estimate> {
  if (options.kernel !== 'linear') return onKernelComponents(context, options, fit);
  for (const name of Object.keys(LINEAR) as (keyof typeof LINEAR)[]) {
    if (options[name] === LINEAR[name]) continue;
    throw new InputError(
      'bad-option',
      `The option "${name}" has no effect with kernel=linear. Leave it out, or set another kernel, such as gaussian.`,
    );
  }
  return fit(context);
}
