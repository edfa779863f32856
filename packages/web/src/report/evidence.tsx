import * as Plot from '@observablehq/plot';
import type { VNode } from 'preact';
import { counted, formatNumber, formatPValue } from '../../../core/src/entries/base.js';
import { featuresHeading, isShrunken, type Model } from '../../../core/src/entries/model.js';
import { Card, DataTable } from '../ui/layout.js';
import { Chart, COLORS } from './chart.js';
import { diagnosticsOf } from './diagnostics.js';

const MAX_SHOWN = 12;

interface BarsProps {
  values: readonly number[];
  /** Whether the bar of this K, from 1, is stressed. */
  kept: (k: number) => boolean;
  across: string;
  label: string;
  caption: string;
  threshold?: number;
  format?: (value: number) => string;
}

function BarsByDimension({
  values,
  kept,
  across,
  label,
  caption,
  threshold,
  format = formatNumber,
}: BarsProps): VNode {
  const bars = values
    .slice(0, MAX_SHOWN)
    .map((value, i) => ({ k: i + 1, value, fill: kept(i + 1) ? COLORS.accent : COLORS.faint }));
  const inset = Math.max(0, 130 / (bars.length + 0.5) - 24);
  return (
    <Chart
      label={`${label}, by ${across}`}
      caption={caption}
      options={{
        height: 200,
        x: { type: 'band', label: across, tickSize: 0, padding: 0.2 },
        y: { label, grid: true, ticks: 4, insetTop: 14 },
        color: { type: 'identity' },
        marks: [
          Plot.barY(bars, { x: 'k', y: 'value', fill: 'fill', insetLeft: inset, insetRight: inset }),
          Plot.ruleY([0]),
          threshold === undefined ? null : Plot.ruleY([threshold], { strokeDasharray: '4 3' }),
          bars.length > 6
            ? null
            : Plot.text(bars, {
                x: 'k',
                y: ({ value }: { value: number }) => Math.max(0, value),
                text: ({ value }: { value: number }) => format(value),
                dy: -8,
              }),
        ],
      }}
    />
  );
}

export function DimensionEvidence({ model }: { model: Model }): VNode {
  const { dimension, eigenvalues, options, privacy } = model;
  const { evidence, tests, votes, noiseEdge } = diagnosticsOf(model);
  const kept = (k: number): boolean => k <= dimension;
  const others = evidence ?? tests ?? votes;
  const chooser = typeof options.dimension === 'number' ? 'The analyst asked for' : 'The data chose';
  const spectrum = eigenvalues.length > (others ? 1 : 0);
  return (
    <Card title="How many directions?">
      <p class="muted">
        {model.regression && dimension > 0 ? 'A regression has' : chooser} {counted(dimension, 'direction')}.
        {evidence &&
          isShrunken(model) &&
          ' This is the evidence of the sparse search, whose fit the shrunken direction replaced.'}
        {privacy &&
          ' A private fit keeps at least one, whatever the data say, and its eigenvalues are noisy.'}
        {!spectrum && !others && !model.regression && ' The model records no further evidence.'}
      </p>
      <div class="columns">
        {evidence && (
          <BarsByDimension
            values={evidence.map(({ margin }) => margin)}
            kept={kept}
            across="direction"
            label="gain beyond its cost"
            caption="How much each further direction improves the fit, in deviance, less what it must pay. One below zero is not supported."
          />
        )}
        {evidence && (
          <DataTable
            label="Evidence for each direction"
            header={['directions', featuresHeading(model), 'gain beyond its cost', 'kept']}
            rows={evidence.map((step) => [
              step.dimension,
              step.selected,
              formatNumber(step.margin),
              kept(step.dimension) ? 'yes' : 'no',
            ])}
          />
        )}
        {votes && (
          <BarsByDimension
            values={votes}
            kept={(k) => k === dimension}
            format={String}
            across="number of directions"
            label="sites' votes"
            caption="Each site votes for the number that its own rows favour."
          />
        )}
        {spectrum && (
          <BarsByDimension
            values={eigenvalues}
            kept={kept}
            across="direction"
            label="eigenvalue"
            threshold={noiseEdge}
            caption={`The strength of each direction. Those in colour are kept.${noiseEdge ? ' Unrelated columns would reach the dashed line.' : ''}`}
          />
        )}
        {tests && (
          <div class="stack">
            <DataTable
              label="Tests of the number of directions"
              header={['are there more than', 'χ²', 'df', 'p']}
              rows={tests
                .slice(0, Math.min(MAX_SHOWN, dimension + 3))
                .map((test) => [
                  counted(test.dimension, 'direction'),
                  test.statistic.toFixed(1),
                  test.df,
                  formatPValue(test.pValue),
                ])}
            />
            <small>A small p says that there are. The tests assume normal columns.</small>
          </div>
        )}
      </div>
    </Card>
  );
}
