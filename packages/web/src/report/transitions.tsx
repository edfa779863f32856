import type { VNode } from 'preact';
import { transitionTables, type Model } from '../../../core/src/entries/model.js';
import { Card, DataTable } from '../ui/layout.js';

export function Transitions({ model }: { model: Model }): VNode {
  return (
    <>
      {transitionTables(model).map(({ title, header, textColumns, rows, notes }) => (
        <Card title={title}>
          <p class="muted">{notes.join(' ')}</p>
          <DataTable
            label={`${title}, in log odds`}
            header={header}
            rows={rows}
            numeric={(j) => j >= textColumns}
            short={rows.length > 20}
          />
        </Card>
      ))}
    </>
  );
}
