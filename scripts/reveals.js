// Writes the registry's table of what each exact method reveals into docs/statistics.md. With --check, only compares.
import { readFileSync, writeFileSync } from 'node:fs';
import { PREPARATION_STATISTICS, statisticsOf, takesLink } from '../dist/core/src/fit/site-rules.js';
import { siteFigures } from '../dist/core/src/fit/validate/site-figures.js';
import { SCORING_STATISTICS } from '../dist/core/src/fit/validate/site.js';
import { METHODS } from '../dist/core/src/methods/registry.js';

const PAGE = new URL('../docs/statistics.md', import.meta.url);

const EXACT = METHODS.filter((method) => !method.private);
const statistics = [...new Set([...PREPARATION_STATISTICS, ...EXACT.flatMap(statisticsOf)])];
const rows = statistics
  .filter(({ reveals }) => reveals !== '')
  .map((statistic) => {
    const users = EXACT.filter((method) => statisticsOf(method).includes(statistic)).map(({ name }) => name);
    const linked =
      users.length === EXACT.filter(takesLink).length ? 'all with a [link](prediction.md)' : users.join(', ');
    const methods = users.length === 0 || users.length === EXACT.length ? 'all' : linked;
    return `| \`${statistic.name}\` | ${methods} | ${statistic.reveals} |`;
  });
const scoring = [...SCORING_STATISTICS, siteFigures].map(
  ({ name, reveals }) => `| \`${name}\` | [validation](validation.md) | ${reveals} |`,
);
const table = [
  '| statistic | methods | its total reveals |',
  '| --- | --- | --- |',
  ...rows,
  ...scoring,
].join('\n');

const page = readFileSync(PAGE, 'utf8');
const marked = /(<!-- npm run docs writes this table -->)[^]*(<!-- end -->)/;
if (!marked.test(page)) throw new Error('docs/statistics.md has lost the marks around its table.');
// Aligned columns would make every line as long as the longest.
const current = page.replace(
  marked,
  (_, start, end) => `${start}\n\n<!-- prettier-ignore -->\n${table}\n\n${end}`,
);
if (!process.argv.includes('--check')) writeFileSync(PAGE, current);
else if (current !== page) {
  console.error('docs/statistics.md is out of date. Run: npm run docs');
  process.exitCode = 1;
}
