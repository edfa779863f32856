import * as Plot from '@observablehq/plot';
import type { VNode } from 'preact';
import { counted, formatNumber, listNames } from '../../../core/src/entries/base.js';
import {
  latentLoadingsNote,
  moreFeatures,
  nonlinearityOf,
  populationModels,
  rankedFeatures,
  shareLabels,
  shrinkageNote,
  stabilityNotes,
  type Model,
} from '../../../core/src/entries/model.js';
import { Card, DataTable } from '../ui/layout.js';
import { Chart, COLORS, marginFor, shortened } from './chart.js';
import { MAX_DIRECTIONS } from './local-view.js';

const MAX_BARS = 20;
const TITLE = 'Standardised loadings';
const MEANING =
  'A loading is the change in a score for one standard deviation of a column. Columns of opposite sign ' +
  'pull against each other; the sign itself says nothing of whether an outcome rises or falls.';

function Bars({ model, k, shown }: { model: Model; k: number; shown: number[] }): VNode {
  const { features, directions, scale, dimension } = model;
  const bars = shown.map((j) => ({ j, loading: directions[k][j] * scale[j] }));
  const loadings = bars.map(({ loading }) => loading);
  const [least, most] = [Math.min(0, ...loadings), Math.max(0, ...loadings)];
  const room = 0.24 * (most - least || 1);
  const values = (negative: boolean): Plot.Markish =>
    Plot.text(
      bars.filter(({ loading }) => loading !== 0 && loading < 0 === negative),
      {
        x: 'loading',
        y: 'j',
        text: ({ loading }: { loading: number }) =>
          (Math.abs(loading) < 10 ? loading.toFixed(2) : formatNumber(loading)).replace('-', '−'),
        dx: negative ? -4 : 4,
        textAnchor: negative ? 'end' : 'start',
      },
    );
  return (
    <Chart
      label={`Standardised loadings of direction ${k + 1}`}
      options={{
        height: 46 + Math.max(20, 32 - shown.length) * shown.length,
        marginTop: 6,
        marginLeft: marginFor(shown.map((j) => features[j])),
        x: {
          domain: [least < 0 ? least - room : 0, most + room],
          ticks: 4,
          label: dimension > 1 ? `loading in direction ${k + 1}` : 'loading',
        },
        y: {
          type: 'band',
          domain: shown,
          label: null,
          tickSize: 0,
          padding: 0.3,
          tickFormat: (j: number) => shortened(features[j]),
        },
        color: { type: 'identity' },
        marks: [
          Plot.barX(bars, {
            x: 'loading',
            y: 'j',
            fill: ({ loading }: { loading: number }) => (loading < 0 ? COLORS.opposite : COLORS.accent),
          }),
          Plot.ruleX([0]),
          values(false),
          values(true),
        ],
      }}
    />
  );
}

function LoadingsCard({ model, title, note }: { model: Model; title: string; note: string }): VNode | null {
  const { features, scale, dimension } = model;
  const ranked = rankedFeatures(model);
  const shown = ranked.slice(0, MAX_BARS);
  if (shown.length === 0) return null;
  const directions = model.directions.slice(0, MAX_DIRECTIONS);
  const shares = shareLabels(model);
  const notes = [stabilityNotes(model).meaning, shrinkageNote(model)];
  const hidden = [
    ...moreFeatures(
      model,
      ranked.slice(MAX_BARS).map((j) => features[j]),
    ),
    ...(dimension > MAX_DIRECTIONS ? [counted(dimension - MAX_DIRECTIONS, 'more direction')] : []),
  ];
  const table = (
    <DataTable
      label={title === TITLE ? 'Loadings' : title}
      header={[
        'column',
        ...directions.flatMap((_, k) => [dimension > 1 ? `direction ${k + 1}` : 'loading', 'per unit']),
        ...(shares ? ['chosen'] : []),
      ]}
      rows={shown.map((j) => [
        features[j],
        ...directions.flatMap((direction) => [direction[j] * scale[j], direction[j]].map(formatNumber)),
        ...(shares ? [shares.get(features[j]) ?? ''] : []),
      ])}
    />
  );
  return (
    <Card title={title}>
      <p class="muted">{note}</p>
      <div class="columns">
        {directions.map((_, k) => (
          <Bars model={model} k={k} shown={shown} />
        ))}
        {dimension === 1 && table}
      </div>
      {dimension > 1 && (
        <details open={shares !== undefined}>
          <summary>The numbers</summary>
          {table}
        </details>
      )}
      {notes.map((text) => text && <p class="muted">{text}</p>)}
      {hidden.length > 0 && (
        <p class="muted">
          The model has {hidden.join(' and ')}, which <code>fedslice loadings</code> lists.
        </p>
      )}
    </Card>
  );
}

export function Loadings({ model }: { model: Model }): VNode | null {
  const nonlinearity = nonlinearityOf(model);
  if (nonlinearity.length > 0)
    return (
      <Card title="How the scores are made">
        <p>{nonlinearity.join(' ')}</p>
      </Card>
    );
  const parts = populationModels(model);
  if (parts.length === 0)
    return <LoadingsCard model={model} title={TITLE} note={latentLoadingsNote(model) ?? MEANING} />;
  const where = (kept: boolean, { dimension, selected }: Model): string =>
    kept ? 'Its directions stay at its site' : dimension === 0 ? 'Nothing was found' : listNames(selected, 8);
  return (
    <>
      <Card title="Populations">
        <DataTable
          label="Populations"
          header={['population', 'columns', 'rows', 'K']}
          rows={parts.map(({ name, kept, model: own }) => [
            name,
            where(kept, own),
            own.rows.toLocaleString('en-US'),
            String(own.dimension),
          ])}
          numeric={(j) => j > 1}
        />
        {model.dimension > 0 && <p class="muted">{MEANING}</p>}
      </Card>
      {parts.map(({ name, model: own }) => (
        <LoadingsCard
          model={own}
          title={`${TITLE} in ${name}`}
          note="These give the scores of this population's rows."
        />
      ))}
      <LoadingsCard
        model={model}
        title={`${TITLE} for all populations at once`}
        note="These are the best directions if all populations had to share them. No row is scored with them."
      />
    </>
  );
}
