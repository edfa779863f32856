import { openData } from '../../packages/client/src/site/open-data.js';
import { checkPolicy } from '../../packages/client/src/site/policy.js';
import { loaderOf } from '../../packages/client/src/site/site.js';
import { planRows } from '../../packages/core/src/data/rows/row-plan.js';
import { encodeTable } from '../../packages/core/src/data/encode.js';
import { assemble } from '../../packages/core/src/fit/simulate.js';
import { columnSpecs } from '../../packages/core/src/network/study.js';
import { whole } from '../../packages/core/src/data/series/series.js';

// The ways in which a table of a measurement x, an answer and a response y reaches a private job.

const BOUNDS = { x: [0, 10], answer: ['no', 'yes'] };
const STUDY = {
  response: 'y',
  columns: [
    { name: 'x', type: 'number', bounds: BOUNDS.x },
    { name: 'answer', type: 'category', levels: BOUNDS.answer },
    { name: 'y', type: 'number' },
  ],
};
const [x, answer, y] = columnSpecs(STUDY);
export const SCHEMA = { features: [x, answer], response: y };

/** As [x, answer, y], with null at a gap. */
export function rowsOf({ rows, features, responses }) {
  const columns = [features[0], features[2], responses[0]].map((series) => whole(series));
  return Array.from({ length: rows }, (_, i) =>
    columns.map((values) => (Number.isNaN(values[i]) ? null : values[i])),
  );
}

export function simulated(data, options = {}) {
  const { tables, schema } = assemble(data, {
    response: 'y',
    epsilon: 1,
    bounds: BOUNDS,
    minSiteRows: 2,
    ...options,
  });
  return { schema, tables, source: encodeTable(tables[0], schema, 'gap') };
}

/** The data cross to the engine as a copy, as they do to its thread. */
export function deployed(data, rules, settings = {}) {
  const policy = checkPolicy({ minRows: 2, ...rules }, STUDY);
  const loaded = loaderOf(data)(STUDY, policy);
  const { held } = openData(STUDY, policy, structuredClone(loaded.data), {});
  const sourceOf = (privacy) =>
    held.source({
      schema: SCHEMA,
      plan: { privacy },
      rowPlan: planRows({ missing: 'mean', ...settings }, SCHEMA, privacy !== undefined),
    });
  return { notices: loaded.notices.join('\n'), source: sourceOf({ epsilon: 1 }), exact: sourceOf(undefined) };
}

export const STRICT = { requirePrivacy: true };
