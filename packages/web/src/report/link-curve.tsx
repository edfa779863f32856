import * as Plot from '@observablehq/plot';
import type { VNode } from 'preact';
import { linkTrace, type Model } from '../../../core/src/entries/model.js';
import { Card } from '../ui/layout.js';
import { Chart, COLORS, shortened } from './chart.js';

const MAX_CURVES = 6;

export function LinkCurve({ model }: { model: Model }): VNode | null {
  const trace = linkTrace(model);
  if (!trace) return null;
  const { scores, curves } = trace;
  const charts = curves.slice(0, MAX_CURVES).map(({ level, values }) => {
    const label =
      level === undefined ? `expected ${model.response}` : `chance that ${model.response} is ${level}`;
    const huge = values.some((value) => Math.abs(value) >= 1e5);
    return (
      <Chart
        label={`The ${label}, along the score`}
        options={{
          x: { label: 'score 1', ticks: 6 },
          y: {
            ...{ label: shortened(label, 48), labelAnchor: 'top', grid: true, nice: true, ticks: 6 },
            ...(level !== undefined && { domain: [0, 1] }),
            ...(huge && { tickFormat: '~s' }),
          },
          marks: [
            Plot.line(
              scores.map((score, i) => [score, values[i]]),
              { stroke: COLORS.accent, strokeWidth: 2.2 },
            ),
          ],
        }}
      />
    );
  });
  return (
    <Card title="From score to prediction">
      <div class="columns">
        {charts}
        <p class="muted">
          This is the link, fitted to all sites' rows and drawn two standard deviations of the score each way.{' '}
          <code>fedslice predict</code> uses it as it is, or with <code>--train</code> adapts it to a site's
          own rows.
          {curves.length > MAX_CURVES &&
            ` Only the first ${MAX_CURVES} of the ${curves.length} classes are drawn.`}
        </p>
      </div>
    </Card>
  );
}
