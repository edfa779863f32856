import * as Plot from '@observablehq/plot';
import type { VNode } from 'preact';
import {
  figureTables,
  headlineFigures,
  validationDesign,
  validationSubject,
  type Validation,
} from '../../../core/src/entries/fit.js';
import { Badge, Bullets, Card, DataTable, Definitions, Note } from '../ui/layout.js';
import { Canvas, Chart, COLORS, shortened } from './chart.js';
import { pageHtml } from './document.js';

type Method = Validation['methods'][number];

const HEIGHT = 340;
const Z = 1.96;

const REVEALED = {
  site: "Each refit's totals lack one site, so the coordinator could work out every site's own sums by difference.",
  fold: "Each refit's totals lack one fold, so the coordinator could work out the sums over each fold by difference.",
  model: 'Nothing was fitted.',
};

function diagonal(ends: readonly number[]): Plot.Markish {
  return Plot.line(
    ends.map((end) => [end, end]),
    { stroke: COLORS.faint, strokeDasharray: '4 3' },
  );
}

/** Wilson's interval, which stays within 0 and 1. */
function shareInterval(share: number, rows: number): { lower: number; upper: number } {
  const pull = Z ** 2 / rows;
  const reach = Math.sqrt(pull * share * (1 - share) + pull ** 2 / 4);
  const [lower, upper] = [-reach, reach].map((side) => (share + pull / 2 + side) / (1 + pull));
  return { lower, upper };
}

function CalibrationPlot({ validation, method }: { validation: Validation; method: Method }): VNode | null {
  const { calibration } = method;
  if (!calibration) return null;
  const binary = validation.positive !== undefined;
  const bars = binary
    ? calibration.map((group) => ({ ...group, ...shareInterval(group.observed, group.rows) }))
    : [];
  const values = [
    ...calibration.flatMap(({ predicted, observed }) => [predicted, observed]),
    ...bars.flatMap(({ upper }) => [0, upper]),
  ];
  const domain = [Math.min(...values), Math.max(...values)];
  const axis = { domain, grid: true, ticks: 5, inset: 8 };
  const response = shortened(validation.response);
  return (
    <Chart
      label={`Calibration of ${method.method}: the observed response against the predicted one`}
      caption={`Calibration. Each point is a group of rows with like predictions${binary ? ', with its 95% interval' : ''}. Calibrated points lie on the dashed line.`}
      options={{
        height: HEIGHT,
        x: { ...axis, label: binary ? 'predicted chance' : `predicted ${response}` },
        y: { ...axis, label: binary ? 'observed share' : `observed ${response}` },
        marks: [
          diagonal(domain),
          Plot.ruleX(bars, {
            x: 'predicted',
            y1: 'lower',
            y2: 'upper',
            stroke: COLORS.accent,
            strokeOpacity: 0.5,
          }),
          Plot.dot(calibration, { x: 'predicted', y: 'observed', fill: COLORS.accent, r: 3.5 }),
        ],
      }}
    />
  );
}

function RocPlot({ method: { method, roc } }: { method: Method }): VNode | null {
  if (!roc) return null;
  const axis = { domain: [0, 1], grid: true, ticks: 5, inset: 8 };
  const points = roc.map(({ sensitivity, specificity }) => [1 - specificity, sensitivity]);
  return (
    <Chart
      label={`ROC curve of ${method}`}
      caption="The ROC curve, with a point between each two bins of the prediction. The dashed line is chance."
      options={{
        height: HEIGHT,
        x: { ...axis, label: '1 − specificity' },
        y: { ...axis, label: 'sensitivity' },
        marks: [diagonal([0, 1]), Plot.line(points, { stroke: COLORS.accent, strokeWidth: 2 })],
      }}
    />
  );
}

function ValidationReport({ validation, bySite }: { validation: Validation; bySite: boolean }): VNode {
  const { by, methods, sites, diagnostics } = validation;
  const tables = figureTables(validation).map(({ title, header, rows, note }) => (
    <Card title={title}>
      <DataTable label={title} header={header} rows={rows} />
      {note && <p class="muted">{note}</p>}
    </Card>
  ));
  const pooled = methods.length > 1 ? 2 : 1;
  return (
    <div class="stack loose">
      <section class="card" aria-label="Finding">
        <h1>{validationSubject(validation)}</h1>
        <p class="lead">{validationDesign(validation)}</p>
        {methods.length === 1 && <Definitions kind="facts" of={headlineFigures(validation)} />}
      </section>
      <Note tone="warn">
        {bySite && "This page shows single sites' figures. Share it only if they agree."}
      </Note>
      {tables.slice(0, pooled)}
      {methods.map(
        (method) =>
          method.calibration && (
            <Card title={`The predictions of ${method.method}`}>
              <div class="columns">
                <CalibrationPlot validation={validation} method={method} />
                <RocPlot method={method} />
              </div>
            </Card>
          ),
      )}
      {tables.slice(pooled)}
      <Card title="Notices">
        {diagnostics.notices.length > 0 ? (
          <Bullets items={diagnostics.notices} />
        ) : (
          <p class="muted">There are none.</p>
        )}
      </Card>
      {sites > 1 && (
        <Card title="What was revealed">
          <p>
            {REVEALED[by]} Each site predicted its own rows. The totals then gave the sums of the errors, the
            distribution of the predictions, and the mean response in bins of at least the smallest group.
            They are exact, and not differentially private.
          </p>
        </Card>
      )}
    </div>
  );
}

export function validationHtml(validation: Validation, document: Document, style: string): string {
  const bySite = validation.sites > 1 && validation.methods[0].bySite !== undefined;
  const mark = (
    <Badge tone={bySite ? 'warn' : 'plain'}>{bySite ? 'Shows single sites' : 'Nothing per row'}</Badge>
  );
  const content = (
    <Canvas.Provider value={document}>
      <ValidationReport validation={validation} bySite={bySite} />
    </Canvas.Provider>
  );
  return pageHtml(validationSubject(validation), mark, content, style);
}
