import * as z from 'zod';
import { counted, InputError, suggest } from '../../base/errors.js';
import { parseOptions } from '../../base/options.js';
import { classCount, scaleOf } from '../../data/response.js';
import { ROLE_OPTIONS } from '../../data/roles.js';
import { dense, toRows } from '../../math/linalg/dense.js';
import { concat } from '../../math/linalg/vector.js';
import { covariance, COVARIANCE_STATISTICS } from '../../toolkit/covariance.js';
import type { FitContext, Method, MethodOptions } from '../../toolkit/method.js';
import { COMMON_OPTIONS } from '../plan.js';
import { checkEstimate, checkPlugin, shapeOf } from './schemas.js';
import { guardedSum, type GuardedSum } from './statistics.js';
import type { Plugin, PluginContext } from './types.js';

/** Options that the framework itself acts on. */
const RESERVED = [
  ...COMMON_OPTIONS,
  ...Object.keys(ROLE_OPTIONS),
  'fingerprint',
  'pooling',
  'update',
  'sites',
];

function contextFor(
  context: FitContext,
  plugin: Plugin,
  sums: ReadonlyMap<string, GuardedSum>,
): PluginContext {
  const { federation, columns, names, rows, response, dimension, seed, minGroupRows } = context;
  return {
    features: columns.map((j) => names[j]),
    rows,
    classes: classCount(response),
    dimension,
    seed,
    notice: (message) => context.notice(message),
    refuse(message) {
      throw new InputError('bad-data', message);
    },
    covariance: async () => toRows((await covariance(context, columns)).matrix),
    async sum(name, given = {}) {
      const guarded = sums.get(name);
      if (!guarded)
        throw new InputError(
          'bad-file',
          `${plugin.name} has no statistic "${name}". ${suggest(name, [...sums.keys()])}`,
        );
      const params = {
        features: columns.length,
        response: response && (scaleOf(response) ?? { mean: 0, scale: 1 }),
        own: parseOptions(z.strictObject(shapeOf(plugin.statistics[name].params)), given),
      };
      const support = await federation.sum(guarded.support, params);
      if (support.some((count) => count > 0 && count < minGroupRows))
        throw new InputError(
          'too-few-rows',
          `A number in ${guarded.total.name} would rest on fewer than ${counted(minGroupRows, 'row')}, so it was not summed.`,
        );
      return federation.sum(guarded.total, params);
    },
  };
}

/** The fingerprint becomes an option, so that a signed job pins the code that every party runs. */
export function pluginMethod(exported: unknown, fingerprint: string): Method<MethodOptions> {
  const plugin = checkPlugin(exported);
  const { name, summary, citation = 'A plugin', responses } = plugin;
  const reserved = Object.keys(plugin.options ?? {}).find((option) => RESERVED.includes(option));
  if (reserved !== undefined)
    throw new InputError(
      'bad-file',
      `A plugin cannot have an option ${reserved}, which fedslice uses. Rename it.`,
    );
  const sums = new Map(
    Object.entries(plugin.statistics).map(([key, statistic]) => [
      key,
      guardedSum(`${name}/${key}`, statistic),
    ]),
  );
  const optional = Object.entries(shapeOf(plugin.options)).map(
    ([key, schema]) => [key, schema.optional()] as const,
  );
  return {
    name,
    summary,
    citation,
    responses,
    acrossSites: 'exact',
    options: z.strictObject({
      ...Object.fromEntries(optional),
      fingerprint: z
        .literal(fingerprint, `the file of ${name} here is another, with the fingerprint ${fingerprint}`)
        .default(fingerprint)
        .describe("the fingerprint of the plugin's file"),
    }),
    statistics: [
      ...COVARIANCE_STATISTICS,
      ...[...sums.values()].flatMap(({ support, total }) => [support, total]),
    ],
    matrices: () => 8,
    async fit(context, options) {
      const { columns, dimension } = context;
      context.stage(name);
      const estimate = await plugin.fit(contextFor(context, plugin, sums), { ...options });
      const {
        directions,
        converged,
        eigenvalues = [],
        diagnostics,
      } = checkEstimate(estimate, columns.length);
      if (dimension !== 'auto' && directions.length !== dimension)
        throw new InputError(
          dimension > directions.length ? 'too-many-directions' : 'bad-option',
          `Asked for ${counted(dimension, 'direction')}, but ${name} gave ${directions.length}.`,
        );
      return {
        directions: dense(directions.length, columns.length, concat(directions)),
        eigenvalues,
        converged,
        diagnostics: { plugin: diagnostics },
      };
    },
  };
}
