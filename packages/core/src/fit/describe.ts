import * as z from 'zod';
import type { FamilyChoice } from '../math/special/families.js';
import type { AnyMethod } from '../toolkit/method.js';
import type { OptionSchema } from './option-text.js';
import { statisticsOf } from './site-rules.js';

export interface MethodDescription {
  name: string;
  summary: string;
  citation: string;
  responses: readonly string[];
  /** Whether it is differentially private, and so needs epsilon and bounds. */
  private: boolean;
  /** `exact` if pooled sites give the fit on all rows. Otherwise the usual bound on the distance between the two. */
  acrossSites: 'exact' | number;
  /** Present if it gives at most so many directions on any data. */
  maxDimension?: number;
  /** Present if it models the observed cells by an exponential family: the one that it takes by default. */
  family?: FamilyChoice;
  /** JSON Schema for each option. */
  options: Record<string, OptionSchema>;
  /** What the coordinator can learn, whatever the options, beyond what every fit reveals. */
  reveals: string[];
}

export function optionSchemas(options: z.ZodType): Record<string, OptionSchema> {
  return z.toJSONSchema(options, { io: 'input' }).properties as Record<string, OptionSchema>;
}

export function describeMethod(method: AnyMethod): MethodDescription {
  const { name, summary, citation, responses } = method;
  const statistics = method.private ? method.statistics : statisticsOf(method);
  return {
    name,
    summary,
    citation,
    responses,
    private: method.private ?? false,
    acrossSites: method.acrossSites,
    ...(method.maxDimension && { maxDimension: method.maxDimension }),
    ...(!method.private && method.cells && { family: method.cells(method.options.parse({})).family }),
    options: optionSchemas(method.options),
    reveals: statistics.map(({ reveals }) => reveals),
  };
}
