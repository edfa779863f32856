import type { VNode } from 'preact';
import { counted, listNames } from '../../../core/src/entries/base.js';
import { HOLDS_ROWS, quarterOf } from '../../../core/src/entries/fit.js';
import { sum } from '../../../core/src/entries/math.js';
import {
  columnCounts,
  columnsOf,
  holdsRows,
  populationModels,
  rankedFeatures,
  responsesOf,
  stabilityNotes,
  subjectOf,
  type Model,
} from '../../../core/src/entries/model.js';
import { Definitions, Note } from '../ui/layout.js';
import { diagnosticsOf } from './diagnostics.js';

const MAX_NAMED = 5;

function together(names: readonly string[]): string {
  return names.length > 1 ? `${names.slice(0, -1).join(', ')} and ${names.at(-1)}` : names.join('');
}

/** What would make the finding untrue goes beside it, and not only among the notices. */
function doubtsOf(model: Model): string[] {
  const { converged, notices } = model.diagnostics;
  const noisy = (diagnosticsOf(model).noiseShare ?? 0) > 0.5;
  return [
    ...(converged ? [] : ['The fit did not converge, so this may not be its final answer.']),
    ...(noisy ? ['The noise that protects privacy makes up most of the scores.'] : []),
    ...notices.filter((notice) => /may be (mostly )?noise/.test(notice)),
  ];
}

function headline(model: Model, doubtful: boolean): string {
  const { dimension } = model;
  const { used, all: columns } = columnCounts(model);
  const response = model.response && together(responsesOf(model));
  if (dimension === 0)
    return response === null ? 'No pattern was found' : `Nothing was found that explains ${response}`;
  const all = counted(columns, 'column');
  const sparse = used < columns;
  if (response === null)
    return `${counted(dimension, 'component summarises', 'components summarise')} ${sparse ? `${used} of ` : 'the '}${all}`;
  const explain = (count: number): string =>
    doubtful ? 'may explain' : count === 1 ? 'explains' : 'explain';
  return sparse
    ? `${used} of ${all} ${explain(used)} ${response}`
    : `${counted(dimension, model.expansion ? 'nonlinear function' : 'combination')} of ${all} ${explain(dimension)} ${response}`;
}

function besides({ transitions }: Model): string {
  const free = transitions?.free ?? [];
  return free.length > 0
    ? `Apart from any score, the model holds ${listNames(free, MAX_NAMED)}, as the analyst asked.`
    : '';
}

function sentences(model: Model): string[] {
  const { dimension, features, response, options } = model;
  if (dimension === 0)
    return [
      `No ${model.expansion ? 'fitted function' : 'combination'} of the ${counted(columnCounts(model).all, 'column')} does better than chance. With few rows, that is weak evidence that there is none.`,
      besides(model),
    ];
  const names = columnsOf(
    model,
    rankedFeatures(model).map((j) => features[j]),
  );
  const columns = model.expansion
    ? ''
    : names.length === 1
      ? `It is ${names[0]}.`
      : names.length <= MAX_NAMED
        ? `The columns are ${together(names)}, in order of weight.`
        : `${together(names.slice(0, MAX_NAMED))} weigh most.`;
  const shares = diagnosticsOf(model).varianceShares?.slice(0, dimension);
  const scores = dimension === 1 ? 'one score' : `${dimension} scores`;
  const own = populationModels(model).map(
    ({ name, model: part }) => `${part.dimension || 'none'} for ${name}`,
  );
  return [
    columns,
    own.length > 0
      ? `Each population has its own scores: ${together(own.length > MAX_NAMED ? [...own.slice(0, MAX_NAMED), 'others'] : own)}.`
      : `The model reduces each row to ${scores}${typeof options.dimension === 'number' ? ', as the analyst asked' : ''}.`,
    besides(model),
    shares ? `That keeps ${Math.round(100 * sum(shares))}% of the variance.` : '',
    response === null ? '' : 'This shows association, not cause, and not how well a prediction would do.',
  ];
}

export function Finding({ model }: { model: Model }): VNode {
  const { sites, rows, dimension, privacy, populations } = model;
  const { used, all } = columnCounts(model);
  const doubts = doubtsOf(model);
  return (
    <section class="card" aria-label="Finding">
      <p class="muted">{subjectOf(model)}</p>
      <h1>{headline(model, doubts.length > 0)}</h1>
      <p class="lead">{sentences(model).filter(Boolean).join(' ')}</p>
      <Note tone="warn">{doubts.join(' ')}</Note>
      <Note tone="warn">{stabilityNotes(model).warning}</Note>
      <Note tone="warn">{holdsRows(model) && HOLDS_ROWS}</Note>
      <Note tone="plain">
        {quarterOf(model) !== undefined &&
          'This is a trial on three quarters of the rows. Use the full fit for anything but judging it.'}
      </Note>
      <Definitions
        kind="facts"
        of={{
          Sites: sites,
          Rows: rows.toLocaleString('en-US'),
          'Columns used': `${used} of ${all}`,
          ...(populations && { Populations: populations.groups.length }),
          [model.expansion ? 'Scores (K)' : 'Directions (K)']:
            populations && dimension > 1 ? `up to ${dimension}` : dimension,
          Privacy: privacy ? `ε = ${privacy.epsilon}` : holdsRows(model) ? 'Holds rows' : 'Exact sums',
        }}
      />
    </section>
  );
}
