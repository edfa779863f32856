import { drawSites, estimationError, sparseDirection, type Design } from '../../../core/src/entries/fit.js';
import { fit, simulate, type Model } from '../../../core/src/index.js';
import { withProgress } from '../progress.js';
import { summarize } from '../summary.js';
import { alignColumns, printLines } from '../text.js';

export interface DemoFlags {
  seed: number;
  network?: boolean;
}

const COLUMNS = 100;

const DESIGN: Design = {
  sizes: [60, 80, 100, 120, 140, 200],
  truth: [sparseDirection(COLUMNS, { 6: 1, 22: -0.7, 57: 0.5, 90: 0.4 })],
  correlation: 0.5,
  shift: 1,
  link(random) {
    const [level, curve] = [3 * random.normal(), random.uniform() / 2];
    return ([index], error) => level + index + curve * Math.sin(index) + 1.5 * error;
  },
};

function scoreRow(label: string, model: Model): string[] {
  const error = estimationError(model, DESIGN.truth).toFixed(3);
  return [label, model.selected.join(' ') || '(nothing)', String(model.rows), error];
}

export async function runDemo({ seed, network }: DemoFlags): Promise<void> {
  const sites = drawSites(DESIGN, seed)
    .slice(network ? -3 : 0)
    .map((site, i) => ({ ...site, name: `hospital ${i + 1}` }));
  printLines([
    `${sites.length} synthetic hospitals each record ${COLUMNS} columns, with their own means and their own link to y.`,
    'In truth y depends on one direction: x7 - 0.7 x23 + 0.5 x58 + 0.4 x91.',
    '',
  ]);
  const together = network
    ? { model: await (await import('./demo-network.js')).fitOverNetwork(sites), sites }
    : await withProgress((onProgress) => simulate(sites, { onProgress }));
  const alone = await Promise.all(sites.map(async (site) => scoreRow(`${site.name} alone`, await fit(site))));
  printLines([
    ...summarize(together),
    '',
    'Error against the truth (0 is exact; 1 is finding nothing)',
    ...alignColumns(
      [['fit', 'selected', 'rows', 'error'], ...alone, scoreRow('federated', together.model)],
      2,
    ),
    '',
    network
      ? 'To deploy, follow docs/deployment.md.'
      : 'On your own files: fedslice fit a.csv b.csv c.csv --response COLUMN',
  ]);
}
