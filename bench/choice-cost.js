// What the link and the choice by held-out error add to the sparse search.
import { fit } from 'fedslice';
import { drawSites } from '../dist/core/src/fit/synthetic.js';
import { paperDesign } from './paper-design.js';
import { table, verdict } from './report.js';

const RUNS = 12;
const FORMS = [{}, { shrinkage: 'never', storeLink: false }];

export async function run() {
  const row = table(
    "The default over the sparse search alone, on the paper's settings",
    'setting',
    'time',
    'rounds',
  );
  const ratios = [];
  for (const setting of [1, 2, 3, 4, 5, 6]) {
    const totals = FORMS.map(() => [0, 0]);
    // The first run warms the code.
    for (let run = 0; run <= RUNS; run++) {
      const sites = drawSites(paperDesign(setting, 100), run);
      for (const [f, options] of FORMS.entries()) {
        const start = performance.now();
        const { rounds } = (await fit(sites, options)).diagnostics;
        if (run > 0) totals[f] = [totals[f][0] + performance.now() - start, totals[f][1] + rounds];
      }
    }
    ratios.push(totals[0].map((total, i) => total / totals[1][i]));
    row(setting, ...ratios.at(-1).map((ratio) => ratio.toFixed(2)));
  }
  const worst = Math.max(...ratios.flat());
  return verdict('worst ratio', worst.toFixed(2), 'at most 2', worst <= 2);
}
