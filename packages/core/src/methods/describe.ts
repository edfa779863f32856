import { z } from 'zod';
import type { AnyMethod } from './method.js';

export interface MethodDescription {
  name: string;
  summary: string;
  citation: string;
  responses: readonly string[];
  /** Whether it is differentially private, and so needs epsilon and bounds. */
  private: boolean;
  /** JSON Schema for each option. */
  options: Record<string, z.core.JSONSchema.JSONSchema>;
  /** What the coordinator can learn, whatever the options, beyond what every fit reveals. */
  reveals: string[];
}

export function describeMethod(method: AnyMethod): MethodDescription {
  const { name, summary, citation, responses, statistics } = method;
  const { properties } = z.toJSONSchema(method.options, { io: 'input' });
  const options = properties as MethodDescription['options'];
  return {
    name,
    summary,
    citation,
    responses,
    private: method.private ?? false,
    options,
    reveals: statistics.map(({ reveals }) => reveals),
  };
}
