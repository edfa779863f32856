import type { VNode } from 'preact';
import { describeOptions } from '../../../client/src/site/approvals.js';
import { listNames } from '../../../core/src/entries/base.js';
import { findMethod, NO_METHOD, revealedBy } from '../../../core/src/entries/fit.js';
import { formatTime } from '../ui/coordinator.js';
import { Button } from '../ui/fields.js';
import { Bullets, Card, Definitions, Note } from '../ui/layout.js';
import type { Question } from './use-membership.js';

const FEW_SITES = [
  'You are the only site, so your sums leave unmasked.',
  'With two sites, the other can subtract its own part from a total, and learn yours.',
];

function privacyOf({ epsilon, delta, noise }: Record<string, unknown>): string {
  if (epsilon === undefined)
    return 'The coordinator learns exact totals over all sites. They are not differentially private.';
  const seen =
    noise === 'sites' ? 'The sites add the noise.' : 'The coordinator adds the noise, and sees exact totals.';
  return `It costs epsilon ${Number(epsilon)} at delta ${Number(delta)}. ${seen}`;
}

export function Approval({ request, decide }: Question): VNode {
  const { job, analyst, created, response, features, sites, options, rule, reason } = request;
  const method = request.method === NO_METHOD.name ? NO_METHOD : findMethod(request.method);
  const trial = options.holdOut !== undefined;
  return (
    <Card
      urgent
      title={`${analyst} asks to ${options.validate ? 'validate' : 'run'} ${trial ? 'a trial of ' : ''}${method.name}${response === null ? '' : ` on ${response}`}`}
    >
      <Note tone="warn">{rule !== 'approval' && `Take care with this site's answer. ${reason}`}</Note>
      <Note tone="warn">{FEW_SITES.at(sites.length - 1)}</Note>
      <Definitions
        kind="terms"
        of={{
          Method: method.summary,
          ...(trial && {
            Trial: 'A quarter of your rows stays out, and shows you afterwards whether joining was worth it.',
          }),
          ...(options.validate !== undefined && {
            Validation: `By ${options.validate as string}. It sums the errors of predictions of your rows, and the response in bins of them.`,
          }),
          Columns: listNames(features),
          Sites: listNames(sites, Infinity),
          Privacy: privacyOf(options),
          Job: (
            <>
              <code>{job}</code>, {formatTime(created)}
            </>
          ),
        }}
      />
      <details>
        <summary>Its options, and what its totals can reveal</summary>
        <div class="stack">
          <code>{describeOptions(options)}</code>
          <Bullets items={[...new Set(revealedBy(method).values())]} />
        </div>
      </details>
      <div class="row">
        <Button primary label={`Approve job ${job}`} onClick={() => decide(true)}>
          Approve
        </Button>
        <Button label={`Refuse job ${job}`} onClick={() => decide(false)}>
          Refuse
        </Button>
      </div>
    </Card>
  );
}
