import * as Plot from '@observablehq/plot';
import type { VNode } from 'preact';
import { useContext } from 'preact/hooks';
import { range } from '../../../core/src/entries/base.js';
import { compareLevels } from '../../../core/src/entries/data.js';
import {
  COMPARISON_HEADER,
  comparisonNotes,
  comparisonRow,
  type Comparison,
} from '../../../core/src/entries/fit.js';
import type { Model } from '../../../core/src/entries/model.js';
import { Badge, Bullets, Card, DataTable, type Tone } from '../ui/layout.js';
import { Canvas, Chart, marginFor, shortened, toVNode } from './chart.js';
import { MAX_DIRECTIONS, MAX_SERIES, type LocalView, type Point } from './local-view.js';

/** A symbol as well as a colour, for print and for readers who do not see colours. */
const SYMBOLS = ['circle', 'triangle', 'square', 'diamond', 'cross', 'star', 'wye'] as const;
const PAINTS = range(MAX_SERIES).map((series) => `var(--series-${series})`);
const SCALES: Plot.PlotOptions = {
  color: { type: 'categorical', domain: range(MAX_SERIES), range: PAINTS },
  symbol: { domain: range(MAX_SERIES), range: SYMBOLS },
};
const GOLDEN = (Math.sqrt(5) - 1) / 2;
const TONES: Record<Comparison['verdict'], Tone> = { better: 'good', worse: 'bad', unclear: 'plain' };

function Legend({ series }: LocalView): VNode {
  const document = useContext(Canvas);
  const swatch = (i: number): VNode =>
    toVNode(
      Plot.dot([0], {
        frameAnchor: 'middle',
        x: null,
        y: null,
        symbol: SYMBOLS[i],
        fill: PAINTS[i],
        r: 4.5,
      }).plot({ document, width: 14, height: 14, margin: 0 }),
      { 'aria-hidden': true },
    );
  return (
    <div class="row legend">
      {series.map((name, i) => (
        <span>
          {swatch(i)}
          {name}
        </span>
      ))}
    </div>
  );
}

function dots({ points }: LocalView, k: number, y: (point: Point, i: number) => unknown): Plot.Markish {
  const crowded = points.length > 600;
  return Plot.dot(points, {
    x: ({ scores }: Point) => scores[k],
    y,
    fill: 'series',
    symbol: 'series',
    r: crowded ? 1.7 : 2.3,
    fillOpacity: crowded ? 0.4 : 0.55,
  });
}

/** Each group is a band, in which the points are spread evenly. */
function strips(
  view: LocalView,
  k: number,
  groups: readonly string[],
  groupOf: (point: Point) => number,
): Plot.PlotOptions {
  return {
    height: 66 + Math.max(20, 170 / Math.max(2, groups.length)) * groups.length,
    marginLeft: marginFor(groups),
    y: {
      domain: [groups.length - 0.5, -0.5],
      ticks: range(groups.length),
      tickSize: 0,
      tickFormat: (i: number) => shortened(groups[i]),
    },
    marks: [dots(view, k, (point, i) => groupOf(point) + 0.7 * (((i * GOLDEN) % 1) - 0.5))],
  };
}

function against(
  { response, responseType, dimension }: Model,
  view: LocalView,
  k: number,
): [string, Plot.PlotOptions] {
  const { points, series, trends } = view;
  const scatter = { height: 290, y: { grid: true, nice: true, ticks: 6 } };
  if (response === null && dimension === 1) return ['site', strips(view, k, series, (point) => point.series)];
  if (response === null)
    return [`score ${k + 2}`, { ...scatter, marks: [dots(view, k, ({ scores }) => scores[k + 1])] }];
  if (responseType === 'classes') {
    const classes = [...new Set(points.map((point) => String(point.response)))].sort(compareLevels);
    return [response, strips(view, k, classes, (point) => classes.indexOf(String(point.response)))];
  }
  const line = { x: 'score', y: 'response', z: 'series', curve: 'monotone-x' } as const;
  const marks = [
    dots(view, k, (point) => point.response),
    Plot.line(trends[k], { ...line, stroke: 'var(--card)', strokeWidth: 4 }),
    Plot.line(trends[k], { ...line, stroke: 'series', strokeWidth: 2 }),
  ];
  const huge = points.some((point) => Math.abs(Number(point.response)) >= 1e5);
  return [response, { ...scatter, y: { ...scatter.y, ...(huge && { tickFormat: '~s' }) }, marks }];
}

function Plots({
  model,
  view,
  within = '',
}: {
  model: Model;
  view: LocalView;
  within?: string;
}): VNode | null {
  const { response, dimension } = model;
  const shown = Math.min(dimension, MAX_DIRECTIONS);
  if (shown === 0) return null;
  const charts = range(response === null ? Math.max(1, shown - 1) : shown).map((k) => {
    const [label, options] = against(model, view, k);
    const x = { label: `score ${k + 1}`, nice: true, ticks: 6 };
    return (
      <Chart
        label={`${label} against score ${k + 1}${within}, by site`}
        options={{
          ...SCALES,
          ...options,
          x,
          y: { ...options.y, label: shortened(label, 48), labelAnchor: 'top' },
        }}
      />
    );
  });
  const notes = (
    <div class="stack muted">
      <p>
        {view.points.length < view.rows
          ? `The points are ${view.points.length.toLocaleString('en-US')} of the ${view.rows.toLocaleString('en-US')} rows, drawn at random.`
          : 'Each point is a row.'}
        {view.trends[0].length > 0 &&
          " A line joins a site's mean responses along the score. Sites share the score, and each may have its own curve."}
        {model.expansion && ' On the rows of its own fit, a nonlinear score looks better than it is.'}
      </p>
      <Bullets items={view.notices} />
    </div>
  );
  return (
    <Card
      title={
        response === null
          ? 'The scores, by site'
          : `${response} against ${shown > 1 ? 'each' : 'the'} score${within}`
      }
    >
      <Legend {...view} />
      <div class="columns">
        {charts}
        {charts.length % 2 === 1 && notes}
      </div>
      {charts.length % 2 === 0 && notes}
    </Card>
  );
}

export function LocalPlots({ model, view }: { model: Model; view: LocalView }): VNode | null {
  if (!view.populations) return <Plots model={model} view={view} />;
  return (
    <>
      {view.populations.map(({ name, dimension, view: own }) => (
        <Plots model={{ ...model, dimension }} view={own} within={` in ${name}`} />
      ))}
    </>
  );
}

export function Comparisons({ comparisons }: { comparisons: readonly Comparison[] }): VNode {
  const rows = comparisons.map((comparison) => {
    const [site, verdict, ...figures] = comparisonRow(comparison);
    return [site, <Badge tone={TONES[comparison.verdict]}>{verdict}</Badge>, ...figures];
  });
  return (
    <Card title="Was joining worth it?">
      <DataTable label="Held-out errors" header={COMPARISON_HEADER} rows={rows} numeric={(j) => j > 2} />
      {comparisonNotes(comparisons).map((note) => (
        <p class="muted">{note}</p>
      ))}
    </Card>
  );
}
