import type { FitContext } from './method.js';

export function responseScale({ response }: FitContext): { mean: number; scale: number } | undefined {
  return response?.type === 'number' ? { mean: response.mean, scale: response.scale } : undefined;
}
