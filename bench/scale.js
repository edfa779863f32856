import { appendFileSync, statSync, writeFileSync } from 'node:fs';
import { drawSites, sparseDirection } from '../dist/core/src/fit/synthetic.js';
import { csvOf } from '../test/support/deployment.js';
import { FEDSLICE, inFolder, measure, peer } from './processes.js';
import { median, table, verdict } from './report.js';

const BATCH = 5000;

/** Every digit is written, as pandas and R do. y follows x1 + x2 + x3. */
function writeTable(path, rows, columns, seed) {
  const design = {
    truth: [sparseDirection(columns, { 0: 1, 1: 1, 2: 1 })],
    correlation: 0.5,
    shift: 0,
    link:
      () =>
      ([u], e) =>
        u + e,
  };
  writeFileSync(path, '');
  for (let done = 0; done < rows; done += BATCH) {
    const text = csvOf(
      drawSites({ ...design, sizes: [Math.min(BATCH, rows - done)] }, 1000 * seed + done / BATCH)[0],
    );
    appendFileSync(path, `${done > 0 ? text.slice(text.indexOf('\n') + 1) : text}\n`);
  }
  return path;
}

/** Runs each command in turn, several times over, so that a change in the machine's speed meets all alike. */
function medians(commands, turns) {
  const runs = Array.from({ length: turns }, () => commands.map((command) => measure(command)));
  return commands.map((_, i) => ({
    stdout: runs[0][i].stdout,
    seconds: median(runs.map((turn) => turn[i].seconds)),
    megabytes: median(runs.map((turn) => turn[i].megabytes)),
  }));
}

const fit = (files, ...flags) => [...FEDSLICE, 'fit', ...files, '--response', 'y', '--json', ...flags];

export function run() {
  return inFolder((path) => {
    const row = table('Whole processes', 'table', 'MB of CSV', 'program', 'seconds', 'peak MB');
    const show = (label, files, name, { seconds, megabytes }) =>
      row(
        label,
        (files.reduce((total, file) => total + statSync(file).size, 0) / 1e6).toFixed(0),
        name,
        seconds.toFixed(2),
        megabytes.toFixed(0),
      );
    const tall = [20_000, 200_000, 2_000_000].map((rows) => {
      const files = [writeTable(path(`${rows}.csv`), rows, 100, 1)];
      const commands = [
        fit(files, '--method', 'sir'),
        fit(files),
        ...(rows === 200_000 ? [[...peer('sir.py'), ...files]] : []),
      ];
      const found = medians(commands, 3);
      found.forEach((result, i) =>
        show(
          `${rows.toLocaleString('en-US')} x 100`,
          files,
          ['sir', 'fedssir', 'pandas and statsmodels'][i],
          result,
        ),
      );
      return found;
    });
    const files = Array.from({ length: 10 }, (_, site) =>
      writeTable(path(`wide-${site}.csv`), 100, 20_000, site + 2),
    );
    const [wide] = medians([fit(files)], 3);
    show('10 sites x 100 x 20,000', files, 'fedssir', wide);
    const [help, empty] = medians(
      [
        [...FEDSLICE, '--help'],
        [process.execPath, '-e', ''],
      ],
      21,
    );

    const [sir, fedssir, pandas] = tall[1];
    const atMost = (label, value, target) =>
      verdict(label, value.toPrecision(3), `at most ${Number(target.toPrecision(3))}`, value <= target);
    const growth = (of) =>
      Math.max(
        ...[1, 2].flatMap((size) =>
          [0, 1].map((method) => tall[size][method][of] / tall[size - 1][method][of]),
        ),
      );
    const { selected } = JSON.parse(wide.stdout);
    return [
      atMost(
        "gap to the peer's eigenvalue",
        Math.abs(JSON.parse(sir.stdout).eigenvalues[0] - Number(pandas.stdout)),
        1e-9,
      ),
      atMost("sir's time over the peer's", sir.seconds / pandas.seconds, 1 / 3),
      atMost("sir's memory over the peer's", sir.megabytes / pandas.megabytes, 1 / 3),
      atMost("fedssir's time over the peer's", fedssir.seconds / pandas.seconds, 1),
      atMost('time for ten times the rows', growth('seconds'), 11),
      atMost('memory for ten times the rows', growth('megabytes'), 1.5),
      verdict('the wide fit selects', selected.join(', '), 'x1, x2, x3', selected.join() === 'x1,x2,x3'),
      atMost('its seconds', wide.seconds, 15),
      atMost('its GB', wide.megabytes / 1000, 1),
      atMost('--help over an empty script', help.seconds / empty.seconds, 2),
    ].every(Boolean);
  });
}
