import { describe, expect, it } from 'vitest';
import { expectRefusal } from '../../../test/support/data.js';
import { expectClose } from '../../../test/support/expect.js';
import { fit, transform } from '../src/index.js';
import { BINARY, COUNTS, dealt, fittedMeans } from './support/cell-tables.js';

const slipped = (x, value) => x.with(20, x[20].with(2, value));

describe('a value outside the family', () => {
  it.each([
    ['logistic-pca', undefined, 2, BINARY],
    ['convex-logistic-pca', undefined, 2, BINARY],
    ['sparse-gpca', 'bernoulli', 2, BINARY],
    ['sparse-gpca', 'auto', 2, BINARY.map((row) => row.slice(0, 3)).slice(0, 30)],
    ['sparse-gpca', undefined, -7, COUNTS],
    ['sparse-gpca', 'auto', -7, COUNTS],
    ['sparse-gpca', undefined, 2.7, COUNTS],
  ])('is refused by its column in %s, family %s: %d', (method, family, value, x) => {
    const sites = x.length < 40 ? { x: slipped(x, value) } : dealt(slipped(x, value));
    return expectRefusal(
      () => fit(sites, { method, family }),
      'bad-data',
      /^[^27]*"x3" has other values[^27]*$/,
    );
  });

  it('is refused in new rows', async () => {
    const model = await fit({ x: BINARY }, { method: 'logistic-pca' });
    await expectRefusal(() => transform(model, slipped(BINARY, 2)), 'bad-data', 'needs 0 and 1 in "x3"');
  });
});

it('family=auto takes the narrowest family that the values allow', async () => {
  const tables = { bernoulli: BINARY, poisson: COUNTS, gaussian: COUNTS.map((row) => row.map(Math.sqrt)) };
  for (const [family, x] of Object.entries(tables)) {
    const model = await fit({ x }, { method: 'sparse-gpca', family: 'auto', rho: 0, dimension: 1 });
    expect(model.latent.family).toBe(family);
  }
});

describe('fitted cells', () => {
  it("follow a likelihood model's link", async () => {
    const base = await fit({ x: BINARY }, { method: 'logistic-pca', dimension: 1 });
    const { family, families } = base.latent;
    const common = { rule: 'likelihood', family, families, variances: [1, 1, 1, 1, 1], penalty: [[1]] };
    const chances = (link) =>
      fittedMeans({ ...base, latent: { ...common, link, intercepts: [0, 1, -1, 2, 0] } }, [
        new Array(5).fill(null),
      ])[0];
    expectClose(chances('logit'), [0.5, 0.731059, 0.268941, 0.880797, 0.5], 1e-6);
    expectClose(chances('probit'), [0.5, 0.841345, 0.158655, 0.97725, 0.5], 1e-6);
  });

  it('are refused for a model without them', async () => {
    const model = await fit({ x: COUNTS }, { method: 'pca', dimension: 1 });
    await expectRefusal(() => fittedMeans(model, COUNTS), 'bad-option', 'no fitted cells');
  });
});
