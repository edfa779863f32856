import * as z from 'zod';
import type { FamilyChoice } from '../math/special/families.js';
import type { AnyMethod } from '../toolkit/method.js';
import { PREPARATION_STATISTICS, statisticsOf } from './site-rules.js';

export type OptionSchema = z.core.JSONSchema.JSONSchema;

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

function typed(text: string): unknown {
  if (/^(true|false)$/i.test(text)) return text.toLowerCase() === 'true';
  return text !== '' && Number.isFinite(Number(text)) ? Number(text) : text;
}

/** An option as a person typed it. Its zod schema checks the value later. */
export function optionFromText({ type, items }: OptionSchema, text: string): unknown {
  if (type === 'array')
    return text.split(',').map((part) => optionFromText((items ?? {}) as OptionSchema, part.trim()));
  return type === 'string' ? text : typed(text);
}

/** What the total of each statistic in a method's fit reveals, by the statistic's name. */
export function revealedBy(method: AnyMethod): Map<string, string> {
  const statistics = method.private
    ? method.statistics
    : [...PREPARATION_STATISTICS, ...statisticsOf(method)];
  return new Map(statistics.flatMap(({ name, reveals }) => (reveals ? [[name, reveals]] : [])));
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
