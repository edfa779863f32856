import type { VNode } from 'preact';
import { useMemo } from 'preact/hooks';
import style from '../style.css';
import { asJson } from '../../../core/src/entries/base.js';
import { loadMethods } from '../../../core/src/entries/fit.js';
import type { Model } from '../../../core/src/entries/model.js';
import type { LocalView } from '../report/local-view.js';
import { Button } from './fields.js';
import { download } from './files.js';
import { useFocus, useTask, type Outcome } from './hooks.js';
import { Note } from './layout.js';

interface ResultProps {
  job: string;
  result: Outcome<{ model: Model; local?: LocalView; notice?: string }>;
  onBack: () => void;
}

/** One job's report, with its downloads. */
export function Result({ job, result: { value, error }, onBack }: ResultProps): VNode {
  // Plot is larger than all the rest, and a page that shows no report never loads it.
  const code = useTask(
    () => Promise.all([import('../report/report.js'), import('../report/document.js'), loadMethods()]),
    [],
  );
  const [shown, saved] = code.value ?? [];
  const report = useMemo(
    () => value && shown && <shown.Report {...value} document={document} />,
    [value, shown],
  );
  return (
    <>
      <div class="row screen" ref={useFocus<HTMLDivElement>()} tabIndex={-1}>
        <Button onClick={onBack}>Back</Button>
        <span class="muted">
          Job <code>{job}</code>
        </span>
        <span class="row end">
          {value && (
            <Button onClick={() => download(`model-${job}.json`, asJson(value.model))}>
              Download the model
            </Button>
          )}
          {value && saved && (
            <Button
              onClick={() => download(`report-${job}.html`, saved.reportHtml({ ...value, document }, style))}
            >
              Download the report
            </Button>
          )}
        </span>
      </div>
      <Note tone="bad">{error ?? code.error}</Note>
      <Note tone="plain">{value?.notice}</Note>
      {report ?? (!(error ?? code.error) && <p role="status">Preparing the report…</p>)}
    </>
  );
}
