import * as Plot from '@observablehq/plot';
import type { VNode } from 'preact';
import { counted, listNames, range } from '../../../core/src/entries/base.js';
import { levelName } from '../../../core/src/entries/data.js';
import { curveValues } from '../../../core/src/entries/math.js';
import { curvesOf, type ColumnCurve, type Model } from '../../../core/src/entries/model.js';
import { Card } from '../ui/layout.js';
import { Chart, COLORS } from './chart.js';
import { MAX_DIRECTIONS } from './local-view.js';

const OPEN_CURVES = 12;
const MAX_CURVES = 60;
const STEPS_A_KNOT = 4;
/** A curve with less than this share of the heaviest one's weight is drawn in grey. */
const LIGHT = 0.2;
/** How many times wider than the stretch of the inner knots a tail may be before it is left off. */
const LONG_TAIL = 2;

interface Trace extends ColumnCurve {
  points: { x: number; y: number }[];
  /** The knots, which have about equally many rows between them. */
  rug: number[];
  level: boolean;
  cut: boolean;
}

/** Leaves off an outer knot so far out that it would squeeze the rest of the curve into a corner. */
function shownKnots(knots: number[]): number[] {
  if (knots.length < 10) return knots;
  const [low, high] = [knots[1], knots[knots.length - 2]];
  const reach = LONG_TAIL * (high - low);
  return knots.filter((knot) => knot > low - reach && knot < high + reach);
}

/** A straight line has no knots, so it is drawn from 0 to 1 for a level, and else a standard deviation each way. */
function traceOf(column: ColumnCurve, levels: ReadonlySet<string>): Trace {
  const { name, curve, center, scale } = column;
  const level = levels.has(name);
  const knots = shownKnots(curve.knots);
  const line = level ? [0, 1].map((value) => (value - center) / scale) : [-1, 1];
  const between = (knot: number, i: number): number[] =>
    i === 0
      ? [knot]
      : range(STEPS_A_KNOT).map((s) => knots[i - 1] + ((s + 1) / STEPS_A_KNOT) * (knot - knots[i - 1]));
  const places = Float64Array.from(knots.length > 0 ? knots.flatMap(between) : line);
  const values = curveValues(curve, places);
  return {
    ...column,
    points: Array.from(places, (place, i) => ({ x: level ? i : center + scale * place, y: values[i] })),
    rug: knots.map((knot) => center + scale * knot),
    level,
    cut: knots.length < curve.knots.length,
  };
}

function tickLabel(value: number): string {
  const size = Math.abs(value);
  const plain = size === 0 || (size >= 1e-3 && size < 1e7);
  return (
    plain
      ? value.toLocaleString('en-US', { maximumSignificantDigits: 10, useGrouping: size >= 1e4 })
      : Number(value.toPrecision(10)).toExponential()
  ).replace(/^-/, '−');
}

function Panel({ trace, heaviest, domain }: { trace: Trace; heaviest: number; domain: number[] }): VNode {
  const { name, weight, loadings, points, rug, level, cut } = trace;
  const color = weight < LIGHT * heaviest ? 'var(--edge)' : COLORS.accent;
  const straight = rug.length === 0;
  const note = straight
    ? !level && 'A straight line, shown one standard deviation each way.'
    : cut && 'A long tail is left off.';
  const entries = loadings
    .slice(0, MAX_DIRECTIONS)
    .map((loading, k) => `${loading <= -0.005 ? '−' : '+'}${Math.abs(loading).toFixed(2)} in score ${k + 1}`);
  return (
    <div class="curve">
      <div class="curve-title">
        <h3>{name}</h3>
        <span class="muted">weight {weight.toFixed(2)}</span>
      </div>
      <svg class="weight" viewBox="0 0 100 1" preserveAspectRatio="none" aria-hidden="true">
        <rect width={((100 * weight) / heaviest).toFixed(1)} height="1" fill={color} />
      </svg>
      <Chart
        label={`The fitted curve of ${name}`}
        caption={`Counts ${entries.join(', ')}. ${note || ''}`.trim()}
        options={{
          ...{ width: 290, height: 160, marginTop: 8, marginRight: 12, marginBottom: 24, marginLeft: 26 },
          x: level
            ? {
                label: null,
                domain: [-0.4, 1.4],
                ticks: [0, 1],
                tickFormat: (x: number) => (x ? 'yes' : 'no'),
              }
            : { label: null, ticks: 4, tickFormat: tickLabel, inset: 6 },
          y: {
            label: null,
            domain,
            ticks: 4,
            grid: true,
            tickSize: 0,
            tickFormat: tickLabel,
            insetBottom: 10,
          },
          marks: [
            Plot.ruleY([0], { stroke: COLORS.faint }),
            Plot.text(rug, {
              x: (x: number) => x,
              text: () => '|',
              frameAnchor: 'bottom',
              dy: -2,
              fontSize: 7,
            }),
            Plot.line(points, {
              ...{ x: 'x', y: 'y', stroke: color, strokeWidth: level ? 1 : 2.2 },
              strokeDasharray: level ? '3 3' : undefined,
            }),
            level ? Plot.dot(points, { x: 'x', y: 'y', fill: color, r: 4 }) : null,
          ],
        }}
      />
    </div>
  );
}

export function Curves({ model }: { model: Model }): VNode | null {
  const columns = curvesOf(model);
  if (columns.length === 0) return null;
  const levels = new Set(
    model.categories.flatMap(({ column, levels }) => levels.map((level) => levelName(column, level))),
  );
  const traces = columns.slice(0, MAX_CURVES).map((column) => traceOf(column, levels));
  const heights = traces.flatMap(({ points }) => points.map(({ y }) => y));
  const domain = [Math.min(...heights), Math.max(...heights)];
  const panels = (some: Trace[]): VNode => (
    <div class="curves">
      {some.map((trace) => (
        <Panel trace={trace} heaviest={columns[0].weight || 1} domain={domain} />
      ))}
    </div>
  );
  return (
    <Card title="Fitted curves">
      <p class="muted">
        Each column passes through its own curve, and a score is a weighted sum of the curves. A plot has the
        column in its own units across, and the curve in standard deviations up. The heaviest come first.
        Curves fit their own rows better than new ones.
      </p>
      {panels(traces.slice(0, OPEN_CURVES))}
      <small>
        A weight sums up how much a curve counts in the scores, and a weak score adds less to it. A curve in
        grey has little weight, and its shape may be chance. Up does not mean a higher outcome. The marks
        along an axis have about equally many rows between them.
      </small>
      {traces.length > OPEN_CURVES && (
        <details>
          <summary>{counted(traces.length - OPEN_CURVES, 'lighter curve')}</summary>
          {panels(traces.slice(OPEN_CURVES))}
        </details>
      )}
      {columns.length > MAX_CURVES && (
        <p class="muted">Not drawn: {listNames(columns.slice(MAX_CURVES).map(({ name }) => name))}.</p>
      )}
    </Card>
  );
}
