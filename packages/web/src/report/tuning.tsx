import * as Plot from '@observablehq/plot';
import type { VNode } from 'preact';
import { formatNumber } from '../../../core/src/entries/base.js';
import { featuresHeading, type Model } from '../../../core/src/entries/model.js';
import { Card, DataTable } from '../ui/layout.js';
import { Chart, COLORS } from './chart.js';
import { diagnosticsOf } from './diagnostics.js';

const MAX_TICKS = 6;
const MAX_RANKED = 15;

interface PathProps {
  points: { x: number; y: number; converged?: boolean }[];
  chosen?: number;
  across: string;
  label: string;
  caption: string;
}

function Path({ points: given, chosen, across, label, caption }: PathProps): VNode {
  const points = given.toSorted((a, b) => a.x - b.x);
  const [xs, counts] = [points.map(({ x }) => x), points.every(({ y }) => Number.isInteger(y))];
  const whole = xs.every(Number.isInteger);
  // A grid of penalties is even in the logarithm, and so has its middle point well left of centre.
  const log = !whole && xs[0] > 0 && xs[xs.length >> 1] < 0.4 * xs[xs.length - 1];
  return (
    <Chart
      label={`${label}, by ${across}`}
      caption={caption}
      options={{
        height: 200,
        x: {
          type: log ? 'log' : 'linear',
          label: across,
          ticks: xs.filter((_, i) => i % Math.ceil(xs.length / MAX_TICKS) === 0),
          tickFormat: (value: number) => (whole ? String(value) : value.toPrecision(2)),
          inset: 8,
        },
        y: {
          label,
          grid: true,
          ticks: 4,
          nice: true,
          zero: counts,
          ...(counts && { tickFormat: (value: number) => (Number.isInteger(value) ? String(value) : '') }),
        },
        marks: [
          chosen ? Plot.ruleX([chosen], { strokeDasharray: '4 3' }) : null,
          Plot.line(points, { x: 'x', y: 'y', stroke: COLORS.accent }),
          Plot.dot(points, { x: 'x', y: 'y', stroke: COLORS.accent, fill: 'var(--card)' }),
          Plot.dot(
            points.filter(({ converged = true }) => converged),
            { x: 'x', y: 'y', fill: COLORS.accent },
          ),
        ],
      }}
    />
  );
}

export function PenaltyPath({ model }: { model: Model }): VNode | null {
  const { path, rho, tuning } = diagnosticsOf(model);
  const { options } = model;
  if (tuning || (!path && typeof options.rho !== 'number' && !('refine' in options))) return null;
  const chart = (y: 'heldOutError' | 'selected', label: string, caption: string): VNode | undefined =>
    path && (
      <Path
        points={path.map((point) => ({ x: point.rho, y: point[y], converged: point.converged }))}
        {...{ chosen: rho, across: 'penalty ρ', label, caption }}
      />
    );
  const reason =
    options.refine === true ? (
      <>
        There is no path: the columns were chosen by refining a smooth link, and the penalty only gave a
        start. A fit with <code>--set refine=false</code> has one.
      </>
    ) : (
      `There is no path: ρ was fixed${rho === undefined ? '' : ` at ${formatNumber(rho)}`}.`
    );
  return (
    <Card title="The path over ρ">
      <p class="muted">
        {path
          ? `A larger penalty keeps fewer columns.${rho ? ` The dashed line is the one chosen, ${formatNumber(rho)}.` : ''}`
          : reason}
      </p>
      {path && (
        <div class="columns">
          {chart(
            'heldOutError',
            'held-out error',
            "The sites' summed error on rows that the path had not seen.",
          )}
          {chart('selected', `${featuresHeading(model)} selected`, 'A hollow point did not converge.')}
        </div>
      )}
    </Card>
  );
}

export function Tuning({ model }: { model: Model }): VNode | null {
  const { tuning } = diagnosticsOf(model);
  if (!tuning) return null;
  const { parameter, criterion, chosen, points } = tuning;
  const chart = (y: 'score' | 'selected', label: string, caption: string): VNode => (
    <Path
      points={points.map((point) => ({ x: point.value, y: point[y] }))}
      {...{ chosen, across: parameter, label, caption }}
    />
  );
  return (
    <Card title={`How ${parameter} was chosen`}>
      <p class="muted">
        The dashed line is the value chosen, {Number.isInteger(chosen) ? chosen : formatNumber(chosen)}.
      </p>
      <div class="columns">
        {chart('score', criterion, 'The criterion at each value tried.')}
        {points.some(({ value, selected }) => selected !== value && selected !== points[0].selected) &&
          chart('selected', `${featuresHeading(model)} selected`, 'The columns in use at each value.')}
      </div>
    </Card>
  );
}

export function Ranking({ model }: { model: Model }): VNode | null {
  const { importance } = diagnosticsOf(model);
  if (!importance) return null;
  return (
    <Card title="The ranking of columns">
      <p class="muted">
        The method's own score of each column, the highest first.
        {importance.length > MAX_RANKED && ' The model file lists more.'}
      </p>
      <DataTable
        label="Ranked columns"
        header={['column', 'score', 'selected']}
        rows={importance
          .slice(0, MAX_RANKED)
          .map(({ column, score }) => [
            column,
            formatNumber(score),
            model.selected.includes(column) ? 'yes' : 'no',
          ])}
      />
    </Card>
  );
}
