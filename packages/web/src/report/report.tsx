import type { VNode } from 'preact';
import { describeOptions } from '../../../client/src/site/approvals.js';
import { counted } from '../../../core/src/entries/base.js';
import { trafficOf, type Model } from '../../../core/src/entries/model.js';
import { Badge, Bullets, Card, Definitions, Note } from '../ui/layout.js';
import { Blend } from './blend.js';
import { Canvas } from './chart.js';
import { Coefficients } from './coefficients.js';
import { Curves } from './curves.js';
import { diagnosticsOf } from './diagnostics.js';
import { Disclosure } from './disclosure.js';
import { DimensionEvidence } from './evidence.js';
import { Finding } from './finding.js';
import { LinkCurve } from './link-curve.js';
import { Loadings } from './loadings.js';
import { Comparisons, LocalPlots } from './local-plots.js';
import type { LocalView } from './local-view.js';
import { Transitions } from './transitions.js';
import { PenaltyPath, Ranking, Tuning } from './tuning.js';

export interface ReportProps {
  model: Model;
  /** Without it, the report holds nothing per row or per site. */
  local?: LocalView;
  document: Document;
}

function Convergence({ model }: { model: Model }): VNode {
  const {
    method,
    options,
    seed,
    diagnostics: { converged },
  } = model;
  const { iterations } = diagnosticsOf(model);
  return (
    <Card title="Convergence">
      <p>
        <Badge tone={converged ? 'good' : 'bad'}>{converged ? 'Converged' : 'Did not converge'}</Badge>{' '}
        {iterations !== undefined && `The solver took ${counted(iterations, 'iteration')}. `}
        {trafficOf(model)}
      </p>
      <Definitions
        kind="terms"
        of={{ Method: method, Options: <code>{describeOptions({ ...options, seed })}</code> }}
      />
    </Card>
  );
}

export function Report({ model, local, document }: ReportProps): VNode {
  const { notices } = model.diagnostics;
  return (
    <Canvas.Provider value={document}>
      <div class="stack loose">
        <Finding model={model} />
        {local && (
          <Note tone="warn">
            <strong>This page holds local data.</strong> It shows single rows and single sites
            {model.privacy && ', which the privacy guarantee does not cover'}. Keep it as you keep the data.
          </Note>
        )}
        <Blend model={model} />
        <Coefficients model={model} />
        {model.expansion?.map.type === 'curves' ? <Curves model={model} /> : <Loadings model={model} />}
        <LinkCurve model={model} />
        <Transitions model={model} />
        {local && <LocalPlots model={model} view={local} />}
        {local?.comparisons && <Comparisons comparisons={local.comparisons} />}
        <DimensionEvidence model={model} />
        <PenaltyPath model={model} />
        <Tuning model={model} />
        <Ranking model={model} />
        <Convergence model={model} />
        <Card title="Notices">
          {notices.length > 0 ? <Bullets items={notices} /> : <p class="muted">There are none.</p>}
        </Card>
        <Disclosure model={model} />
      </div>
    </Canvas.Provider>
  );
}
