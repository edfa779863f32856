// `npm run bench` runs every benchmark; `npm run bench -- speed crime` runs those two.
import { cpus } from 'node:os';

const BENCHMARKS = [
  'kernels',
  'convex',
  'scale',
  'speed',
  'database',
  'solver',
  'paper',
  'papers',
  'designs',
  'noise',
  'classical',
  'crime',
  'real-tables',
  'choice-cost',
  'best',
  'reading',
  'network',
  'faults',
  'stopping',
  'private',
  'private-credit',
  'private-checks',
];

const chosen = process.argv.length > 2 ? process.argv.slice(2) : BENCHMARKS;
const unknown = chosen.find((name) => !BENCHMARKS.includes(name));
if (unknown) {
  console.error(`There is no benchmark "${unknown}". Choose from: ${BENCHMARKS.join(', ')}.`);
  process.exit(2);
}

console.log(`Node ${process.version} on ${cpus()[0].model}`);
for (const name of chosen) {
  const { run } = await import(`./${name}.js`);
  if (!(await run())) process.exitCode = 1;
}
