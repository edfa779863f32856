// Twelve public tables with their sites and folds, and the errors of R's glmnet and ranger on the same folds.
import { existsSync, readFileSync } from 'node:fs';
import { fit, predict } from 'fedslice';

const FOLDER = new URL('../../shared/real-tables/', import.meta.url);
const PEERS = new URL('peers.json', FOLDER);
const FOLDS = [1, 2, 3, 4];

/** Undefined where the tables are absent. */
export const peers = existsSync(PEERS) ? JSON.parse(readFileSync(PEERS, 'utf8')) : undefined;

function readSites(name) {
  const [header, ...lines] = readFileSync(new URL(`${name}.csv`, FOLDER), 'utf8')
    .trim()
    .split(/\r?\n/);
  const names = header.split(',').map((cell) => cell.replaceAll('"', ''));
  const [site, fold, y] = ['site', 'fold', 'y'].map((column) => names.indexOf(column));
  const sites = new Map();
  for (const cells of lines.map((line) => line.split(','))) {
    const x = cells.filter((_, j) => ![site, fold, y].includes(j)).map(Number);
    if (!sites.has(cells[site])) sites.set(cells[site], []);
    sites.get(cells[site]).push({ fold: Number(cells[fold]), y: Number(cells[y]), x });
  }
  return [...sites.values()];
}

const arrays = (rows) => ({ x: rows.map(({ x }) => x), y: rows.map(({ y }) => y) });

/** The mean squared error with each fold held out in turn: through each site's own link, and through the model's. */
export async function heldOut(name, options = {}) {
  const sites = readSites(name);
  const result = { own: 0, pooled: 0, seconds: 0, models: [] };
  for (const fold of FOLDS) {
    const [training, held] = [false, true].map((out) =>
      sites.map((rows) => arrays(rows.filter((row) => (row.fold === fold) === out))),
    );
    const start = performance.now();
    const model = await fit(training, { masks: false, ...options });
    result.seconds += (performance.now() - start) / 1000 / FOLDS.length;
    result.models.push(model);
    held.forEach(({ x, y }, s) => {
      for (const [link, train] of [
        ['own', training[s]],
        ['pooled', undefined],
      ])
        predict(model, x, train).values.forEach(
          (value, i) => (result[link] += (value - y[i]) ** 2 / sites.flat().length),
        );
    });
  }
  return result;
}
