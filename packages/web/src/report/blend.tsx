import type { VNode } from 'preact';
import { blendTable, type Model } from '../../../core/src/entries/model.js';
import { Card, DataTable } from '../ui/layout.js';

export function Blend({ model }: { model: Model }): VNode | null {
  const table = blendTable(model);
  if (!table) return null;
  const { title, header, rows, note } = table;
  return (
    <Card title={title}>
      <p class="muted">{note}</p>
      <DataTable
        label="Each candidate's error and weight"
        header={header}
        rows={rows}
        numeric={(j) => j > 1}
      />
    </Card>
  );
}
