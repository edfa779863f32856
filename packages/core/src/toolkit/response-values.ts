import { responseKinds } from '../statistics/response-kinds.js';
import type { FitContext } from './method.js';

/** What the response holds, over all sites. Classes count by their codes. */
export interface ResponseValues {
  /** The narrowest that is true: all 0 and 1, all whole numbers from 0, or any numbers. */
  kind: 'binary' | 'counts' | 'numbers';
  /** The rows whose response is not 0. */
  nonzero: number;
}

/** One round, of counts alone. The method must list `responseKinds`. */
export async function responseValues({
  federation,
}: Pick<FitContext, 'federation'>): Promise<ResponseValues> {
  const [notBinary, notCounts, nonzero] = await federation.sum(responseKinds, {});
  return { kind: notCounts > 0 ? 'numbers' : notBinary > 0 ? 'counts' : 'binary', nonzero };
}
