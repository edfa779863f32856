import type { VNode } from 'preact';
import { formatNumber } from '../../../core/src/entries/base.js';
import { METHODS, revealedBy } from '../../../core/src/entries/fit.js';
import { sum } from '../../../core/src/entries/math.js';
import { guaranteeOf, holdsRows, type Model, type Privacy } from '../../../core/src/entries/model.js';
import { Bullets, Card, DataTable } from '../ui/layout.js';
import { diagnosticsOf } from './diagnostics.js';

function Spending({ privacy: { releases, rho } }: { privacy: Privacy }): VNode {
  const rows = [...new Set(releases.map(({ purpose }) => purpose))].map((purpose) => {
    const own = releases.filter((release) => release.purpose === purpose);
    const cost = sum(own.map((release) => release.rho));
    return [
      purpose,
      [...new Set(own.map(({ mechanism }) => mechanism))].join(', '),
      own.length,
      formatNumber(cost),
      `${((100 * cost) / rho).toFixed(1)}%`,
    ];
  });
  return (
    <DataTable
      label="Privacy spent"
      header={['spent on', 'mechanism', 'releases', 'rho', 'share']}
      rows={rows}
      numeric={(j) => j > 1}
    />
  );
}

export function Disclosure({ model }: { model: Model }): VNode {
  const { privacy, sites } = model;
  if (privacy) {
    const [terms, ...more] = guaranteeOf(model);
    return (
      <Card title="What privacy was spent">
        <p>The model is differentially private with {terms}</p>
        <Spending privacy={privacy} />
        <p class="muted">{more.join(' ')}</p>
      </Card>
    );
  }
  if (holdsRows(model))
    return (
      <Card title="What was revealed">
        <p>
          The fit read the rows of one local table directly. The model's file holds the columns of every row,
          and weights that follow each row's response, so whoever has the file has the data.
        </p>
      </Card>
    );
  const method = METHODS.find(({ name }) => name === model.method);
  const { statistics } = diagnosticsOf(model);
  const revealed = [...(method ? revealedBy(method) : [])].filter(
    ([name]) => statistics?.includes(name) ?? true,
  );
  return (
    <Card title="What was revealed">
      <p>
        {sites > 1
          ? "Each site's sums were masked, so the coordinator learned only their exact totals over all sites."
          : 'With one site nothing is masked, so the totals are its own.'}{' '}
        An exact total can still expose a row, and this model is not differentially private.{' '}
        {!method
          ? 'This release does not know the method, and cannot list its totals.'
          : statistics
            ? 'The totals gave:'
            : 'Depending on its options, the totals gave:'}
      </p>
      <div class="muted">
        <Bullets items={[...new Set(revealed.map(([, reveals]) => reveals))]} />
      </div>
    </Card>
  );
}
