import * as z from 'zod';
import { checkDocument, checkShape, defineKind, migrate } from '../../base/documents.js';
import { InputError, messageOf } from '../../base/errors.js';
import type { Plugin, PluginEstimate, PluginSchemas } from './types.js';

const name = z.string().regex(/^[a-z][a-z\d]*(-[a-z\d]+)*$/, 'expected lower-case words joined by hyphens');
const callable = z.custom((value) => typeof value === 'function', 'expected a function');
const schemas = z.record(z.string().regex(/^[a-z][a-zA-Z\d]*$/), z.looseObject({})).optional();

const PLUGIN = defineKind({
  name: 'plugin',
  format: 1,
  schema: (format) =>
    z.strictObject({
      format,
      name,
      summary: z.string().min(1),
      citation: z.string().optional(),
      responses: z.array(z.enum(['number', 'classes'])),
      options: schemas,
      statistics: z.record(
        name,
        z.strictObject({ reveals: z.string().min(1), params: schemas, length: callable, term: callable }),
      ),
      fit: callable,
    }),
});

export function checkPlugin(value: unknown): Plugin {
  checkDocument(PLUGIN, value);
  return migrate(PLUGIN, value) as Plugin;
}

export function shapeOf(declared: PluginSchemas = {}): Record<string, z.ZodType> {
  return Object.fromEntries(
    Object.entries(declared).map(([key, schema]) => {
      try {
        return [key, z.fromJSONSchema(schema)];
      } catch (error) {
        throw new InputError('bad-file', `The plugin's schema of ${key} is not valid: ${messageOf(error)}`);
      }
    }),
  );
}

export function checkEstimate(estimate: unknown, features: number): PluginEstimate {
  const numbers = z.preprocess(
    (values) => (values instanceof Float64Array ? [...values] : values),
    z.array(z.number()),
  );
  const schema = z.strictObject({
    directions: z.array(
      numbers.refine(
        (loadings) => loadings.length === features && loadings.some((loading) => loading !== 0),
        'expected a loading for each feature, not all zero',
      ),
    ),
    converged: z.boolean(),
    eigenvalues: numbers.optional(),
    diagnostics: z.record(z.string(), z.unknown()).optional(),
  });
  return checkShape({ name: "result of a plugin's fit" }, schema, estimate);
}
