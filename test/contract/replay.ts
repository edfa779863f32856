import { encodeTable } from '../../packages/core/src/data/encode.js';
import { inProcessTransport } from '../../packages/core/src/site/in-process.js';
import { runFit } from '../../packages/core/src/fit/run.js';
import { siteRules } from '../../packages/core/src/fit/site-rules.js';
import { assemble } from '../../packages/core/src/fit/simulate.js';
import { InputError } from '../../packages/core/src/index.js';
import { whole } from '../../packages/core/src/data/series/series.js';
import { memorySource } from '../../packages/core/src/data/rows/row-source.js';
import { SiteRows } from '../../packages/core/src/data/rows/site-rows.js';

/** What a fit asks of its sites. It must end with a model. */
export async function recordFit(data, options) {
  const record = await recordOutcome(data, options);
  if (record.refusal) throw record.refusal;
  return record;
}

/** What a fit asks of its sites before it is refused, as it must be. */
export async function recordRefusal(data, options) {
  const record = await recordOutcome(data, options);
  if (!record.refusal) throw new Error('The fit was not refused.');
  return record;
}

async function recordOutcome(data, options) {
  const { tables, schema, plan } = assemble(data, options);
  const sources = tables.map((table) => encodeTable(table, schema));
  const rules = { ...siteRules(plan, schema, tables.length), masks: false };
  const transport = inProcessTransport(sources, rules);
  const queries = [];
  const exchange = (round, receive) => {
    for (const query of JSON.parse(round.request)) {
      const statistic = rules.statistics.find(({ name }) => name === query.statistic);
      queries.push({ statistic, params: statistic?.params.parse(query.params) });
    }
    return transport.exchange(round, receive);
  };
  const refusal = await runFit({ sites: transport.sites, exchange }, schema, plan, { notices: [] }).then(
    () => undefined,
    (error) => (error instanceof InputError ? error : Promise.reject(error)),
  );
  const numeric = [schema.response, ...(schema.labels ?? [])].map((spec) => !spec?.levels);
  return {
    queries,
    sources,
    numeric,
    refusal,
    minGroupRows: rules.minGroupRows,
    cells: 'cells' in plan.method,
  };
}

/** An iteration asks the same thing many times, so its first few and its last stand for it. */
function representative(queries) {
  const alike = (query) => queries.filter(({ statistic }) => statistic === query.statistic);
  return queries.filter(
    (query) =>
      query.statistic.changesState ||
      (query.statistic.precision(query.params).step < 1 &&
        (alike(query).indexOf(query) < 10 || alike(query).at(-1) === query)),
  );
}

const nudgeValue = (value, j) => value * (1 + 1e-8 * (j + 2));

/** A nudge moves no zero, and nothing that only asks whether a cell is one. */
const swapCell = (value, j) => (value === 0 ? 1 : 0 * value) + 1e-8 * (j + 2);

/** Rows of cells are often equal, so changing one would deal others to new folds, and hide a thin one. */
function keepFolds(rows, folds) {
  const remember = rows.remember.bind(rows);
  rows.remember = (key, compute) => {
    if (!key.startsWith('folds:')) return remember(key, compute);
    if (!folds.has(key)) folds.set(key, compute());
    return folds.get(key);
  };
}

/**
 * For each statistic that the rows move, the fewest rows on which a number of its total rests. It nudges each row in turn and
 * sees which numbers move, so it takes no statistic's word for its groups. Counts are exempt: the minimum is applied to them.
 */
export function fewestRows(record) {
  const fewest = new Map();
  for (const change of record.cells ? [nudgeValue, swapCell] : [nudgeValue])
    for (const [name, counts] of restingUnder(change, record))
      for (const rows of counts) if (rows > 0) fewest.set(name, Math.min(rows, fewest.get(name) ?? rows));
  return fewest;
}

/** The statistics in whose total some number rests on fewer rows than the smallest group. */
export function thinSums(record, fewest = fewestRows(record)) {
  return [...fewest.keys()].filter((name) => fewest.get(name) < record.minGroupRows);
}

function restingUnder(change, { queries, sources, numeric, minGroupRows, cells }) {
  const asked = representative(queries);
  const resting = asked.map(({ statistic, params }) => new Int32Array(statistic.length(params)));
  const largest = resting.map(({ length }) => new Float64Array(length));
  sources.forEach((source, position) => {
    const folds = new Map();
    const answers = (nudged) => {
      const nudge = (series, j) => whole(series).map((value, i) => (i === nudged ? change(value, j) : value));
      const responses = source.responses.map((series, j) =>
        numeric[j] && new Set(whole(series)).size > 10 ? nudge(series, j) : whole(series),
      );
      const rows = new SiteRows(memorySource(source.rows, source.features.map(nudge), responses), {
        position,
        sites: sources.length,
        minGroupRows,
      });
      if (cells) keepFolds(rows, folds);
      return asked.map(({ statistic, params }) => statistic.compute(rows, params));
    };
    const plain = answers(-1);
    for (let row = 0; row < source.rows; row++)
      answers(row).forEach((values, q) =>
        values.forEach((value, k) => {
          resting[q][k] += Number(value !== plain[q][k]);
          largest[q][k] = Math.max(largest[q][k], Math.abs(value), Math.abs(plain[q][k]));
        }),
      );
  });
  return asked.map(({ statistic, params }, q) => {
    // A number that is zero by algebra moves by rounding alone, with some rows and not others. It holds none of them.
    const rounding = Math.min(1e-10, statistic.precision(params).step / 2);
    return [statistic.name, resting[q].filter((_, k) => !(largest[q][k] < rounding))];
  });
}
