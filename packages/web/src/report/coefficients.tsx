import type { VNode } from 'preact';
import { coefficientTable, type Model } from '../../../core/src/entries/model.js';
import { Card, DataTable } from '../ui/layout.js';

export function Coefficients({ model }: { model: Model }): VNode | null {
  if (!model.regression) return null;
  const { header, rows, notes } = coefficientTable(model, model.regression);
  return (
    <Card title="Coefficients">
      <p class="muted">{notes.join(' ')}</p>
      <DataTable label="Coefficients by column" header={header} rows={rows} short={rows.length > 20} />
      {model.dimension > 0 && (
        <small>
          Read signs here. The loadings below are these coefficients rescaled, and turned so that the largest
          is positive.
        </small>
      )}
    </Card>
  );
}
