import fc from 'fast-check';
import { EigenvalueDecomposition, Matrix } from 'ml-matrix';
import { describe, expect, it } from 'vitest';
import { expectRefusal, notices } from '../../../test/support/data.js';
import { expectClose } from '../../../test/support/expect.js';
import { dealt } from '../../../test/support/regression.js';
import { range } from '../src/base/lists.js';
import { Random } from '../src/base/random.js';
import { memorySource } from '../src/data/rows/row-source.js';
import { SiteRows } from '../src/data/rows/site-rows.js';
import { fit, transform } from '../src/index.js';
import { fromRows, toRows } from '../src/math/linalg/dense.js';
import { subspaceDistance } from '../src/math/linalg/subspace.js';
import { sum } from '../src/math/linalg/vector.js';
import { cosinesAndSines } from '../src/math/special/sincos.js';
import { descend } from '../src/methods/fourier/fourier-discrepancy/discrepancy.js';
import { frequencyChunks } from '../src/methods/fourier/shared/frequencies.js';
import { smootherErrors } from '../src/methods/fourier/shared/outcome-statistics.js';
import { kernelsOf } from '../src/methods/fourier/shared/transform.js';
import { fourierSums } from '../src/methods/fourier/shared/wave-statistics.js';
import { columnDependence } from '../src/statistics/column-dependence.js';
import { standardized } from './support/plain.js';

function draw(rows, columns, link, seed = 1) {
  const random = Random.seeded(seed, 'fourier');
  const x = range(rows)
    .map(() => random.normals(columns + 1))
    .map((z) => range(columns).map((j) => z[j] + 0.3 * z[j + 1]));
  return { x, y: x.map((row, i) => link(row, random.normal(), i)) };
}

const run = (data, options) => fit(dealt(data), { method: 'fourier', masks: false, ...options });
const discrepancy = (data, options) =>
  run(data, { method: 'fourier-discrepancy', frequencies: 400, ...options });
const apart = (a, b) => subspaceDistance(fromRows(a), fromRows(b));
const power = (matrix, exponent) => {
  const { eigenvectorMatrix: v, realEigenvalues } = new EigenvalueDecomposition(matrix, {
    assumeSymmetric: true,
  });
  return v.mmul(Matrix.diag(realEigenvalues.map((value) => value ** exponent))).mmul(v.transpose());
};
const top = (matrix) =>
  new EigenvalueDecomposition(matrix, { assumeSymmetric: true }).eigenvectorMatrix.getColumnVector(
    matrix.rows - 1,
  );

function siteOf(x, y, minGroupRows = 5) {
  const columns = range(x[0].length);
  const features = columns.map((j) => Float64Array.from(x, (row) => row[j]));
  const frame = { pooling: 'pooled', columns, means: columns.map(() => 0), scales: columns.map(() => 1) };
  const context = { position: 0, sites: 1, minGroupRows };
  return new SiteRows(memorySource(x.length, features, [Float64Array.from(y)]), context).standardize(frame);
}
const OUTCOMES = [{ response: 0, mean: 0, scale: 1 }];

const CURVED = draw(150, 4, ([a, b], e) => (a + b) ** 2 + 0.3 * e);
const TWO = draw(240, 5, ([a, , c], e) => a + 0.8 * c * c + 0.2 * e);

describe('the kernel M', () => {
  const small = draw(40, 3, ([a, b], e) => a + b * b + 0.3 * e);
  const x = standardized(small.x);
  const y = standardized(small.y.map((value) => [value])).to1DArray();
  const s = x.transpose().mmul(x).div(40);

  /** Row by row, over all frequencies at once. */
  function filtered(z, spread, fraction) {
    const mean = (values) => sum(values) / values.length;
    const waves = [...frequencyChunks({ seed: 3, count: 200, spread }, 3)]
      .flatMap(({ frequencies }) => toRows(frequencies))
      .map((omega) => {
        const angles = z.mmul(Matrix.columnVector(omega)).to1DArray();
        const both = [angles.map(Math.cos), angles.map(Math.sin)];
        const products = both.map((wave) => mean(wave.map((value, i) => value * y[i])) ** 2);
        const variances = both.map((wave) => mean(wave.map((value) => (value - mean(wave)) ** 2)));
        return { omega, g: sum(products), fit: Math.max(...products.map((each, k) => each / variances[k])) };
      });
    const kept = waves.sort((a, b) => b.fit - a.fit).slice(0, 200 * fraction);
    const xi = new Matrix(kept.map(({ omega, g }) => omega.map((value) => value * Math.sqrt(g))));
    return xi.transpose().mmul(xi);
  }
  const found = async (options) => {
    const { directions, scale } = await run(small, { dimension: 1, frequencies: 200, seed: 3, ...options });
    return [directions[0].map((loading, j) => loading * scale[j])];
  };

  it('is the filtered mean for euler, with and without whitening', async () => {
    const root = power(s, -0.5);
    const whitened = root.mmul(top(filtered(x.mmul(root), 'unit', 0.2)));
    expect(apart(await found({ estimator: 'euler' }), [whitened.to1DArray()])).toBeLessThan(1e-8);
    const plain = await found({ estimator: 'euler', whiten: false, fraction: 0.5 });
    expect(apart(plain, [top(filtered(x, 'unit', 0.5)).to1DArray()])).toBeLessThan(1e-8);
  });

  it('gives icfe as unwhitened euler on its own frequencies, and ccfe as the weighted eigenvector', async () => {
    const m = filtered(x, Math.sqrt((0.02 * Math.PI ** 2) / 3), 0.05);
    const plain = { method: 'fourier-discrepancy', whiten: false };
    expect(apart(await found({ ...plain, estimator: 'icfe' }), [top(m).to1DArray()])).toBeLessThan(1e-8);
    const weighted = power(s, -0.5).mmul(top(power(s, 0.5).mmul(m).mmul(power(s, 0.5))));
    expect(apart(await found(plain), [weighted.to1DArray()])).toBeLessThan(1e-8);
  });

  it('approaches the double sum over pairs of rows for kernel', () => {
    const rows = x.to2DArray();
    const exact = new Float64Array(9);
    rows.forEach((a, i) =>
      rows.forEach((b, j) => {
        const d = a.map((value, k) => value - b[k]);
        const weight = (y[i] * y[j] * Math.exp(-0.05 * Math.hypot(...d) ** 2) * 0.1) / 1600;
        for (let k = 0; k < 9; k++)
          exact[k] += weight * (Number(k % 4 === 0) - 0.1 * d[k % 3] * d[Math.floor(k / 3)]);
      }),
    );
    const params = {
      columns: [0, 1, 2],
      total: 40,
      outcomes: OUTCOMES,
      draw: { seed: 1, count: 30_000, spread: Math.sqrt(0.1) },
      filter: false,
    };
    const [{ data }] = kernelsOf(params, [fourierSums.compute(siteOf(rows, y), params)], {
      estimator: 'kernel',
    });
    expect(Math.hypot(...data.map((value, k) => value - exact[k])) / Math.hypot(...exact)).toBeLessThan(0.02);
  });

  it('is not drawn to a column by one far row', async () => {
    const { x, y } = draw(400, 30, ([a], e) => a + 0.5 * e);
    [x[0][9], y[0]] = [60, 6];
    const { directions, scale } = await run({ x, y }, { dimension: 1, frequencies: 20 });
    expect(directions[0][0] * scale[0]).toBeGreaterThan(0.8);
  });

  it("has the library's cosines and sines", () => {
    const check = (angle) => {
      const [cos, sin] = cosinesAndSines(Float64Array.of(angle));
      const error = Math.hypot(cos - Math.cos(angle), sin - Math.sin(angle));
      expect(error).toBeLessThan(2e-15 * (1 + Math.abs(angle)));
    };
    fc.assert(
      fc.property(fc.integer(), fc.constantFrom(1e-9, 1e-6), (k, unit) => check(k * unit)),
      { seed: 1 },
    );
  });

  it('has sums by fold that add up to those of all rows', () => {
    const site = siteOf(x.to2DArray(), y);
    const params = {
      columns: [0, 1, 2],
      total: 40,
      outcomes: OUTCOMES,
      draw: { seed: 1, count: 130, spread: 1 },
      filter: true,
    };
    const all = fourierSums.compute(site, params);
    const folded = fourierSums.compute(site, { ...params, folds: { seed: 1, count: 2 } });
    expect(folded[0]).toBeGreaterThan(0.2);
    expectClose(
      all.map((_, k) => folded[k] + folded[all.length + k]),
      all,
      1e-12,
    );
  });
});

describe('K', () => {
  it.each([
    [0, 'noise', (_, e) => e],
    [1, 'a line with little noise', ([a, b], e) => a - b + 0.01 * e],
    [1, 'a square', ([a, b], e) => (a + b) ** 2 + 0.3 * e],
    [1, 'three classes', ([a], e) => (a + 0.2 * e > 0.5 ? 'high' : a < -0.5 ? 'low' : 'middle')],
    [2, 'a product', ([a, , c], e) => a * c + 0.3 * e],
    [2, 'two responses', ([a, , c], e) => [a + e, c * c]],
  ])('is %i for %s', async (dimension, _, link) => {
    expect((await run(draw(200, 4, link), { frequencies: 50 })).dimension).toBe(dimension);
  });

  it.each(['cv', 'permutation'])('is found by selector=%s', async (selector) => {
    const options = { selector, frequencies: 30, ...(selector === 'permutation' && { replicates: 20 }) };
    expect((await run(CURVED, options)).dimension).toBe(1);
    expect(
      (
        await run(
          draw(90, 3, (_, e) => e),
          options,
        )
      ).dimension,
    ).toBe(0);
  });

  it('counts only the directions that the discrepancy itself sees', async () => {
    const model = await discrepancy(draw(240, 12, ([a, , c], e) => a + 0.5 * c * c + 0.2 * e));
    expect(model.dimension).toBe(1);
    expect(notices(model)).toMatch(/show 1 of 2 directions/);
  });

  it('has the leave-one-out errors of a plain smoother, and none from a small site', () => {
    const [u, y] = [
      [0, 1, 3],
      [1, 2, 6],
    ];
    const params = { columns: [0], total: 3, outcomes: OUTCOMES, map: [[1]], bandwidths: [1] };
    const errors = (weight) =>
      sum(
        u.map((at, i) => {
          const w = u.map((other, j) => (i === j ? 0 : weight(other - at)));
          return (y[i] - sum(w.map((each, j) => each * y[j])) / sum(w)) ** 2 / 3;
        }),
      );
    const rows = u.map((value) => [value]);
    expectClose(
      smootherErrors.compute(siteOf(rows, y, 3), params),
      [1, errors(() => 1), errors((d) => Math.exp((-d * d) / 2))],
      1e-12,
    );
    expect([...smootherErrors.compute(siteOf(rows, y, 4), params)]).toEqual([0, 0, 0]);
  });
});

describe('sparse fits', () => {
  it.each(['cise', 'adaptive-lasso'])(
    '%s keeps the columns that matter, and is dense at rho=0',
    async (penalty) => {
      const common = { dimension: 2, frequencies: 50 };
      const model = await run(TWO, { ...common, penalty });
      expect(model.selected).toEqual(['x1', 'x3']);
      expectClose(transform(model, TWO).variance('column', { unbiased: false }), [1, 1], 1e-9);
      const [free, dense] = [await run(TWO, { ...common, penalty, rho: 0 }), await run(TWO, common)];
      expect(apart(free.directions, dense.directions)).toBeLessThan(1e-5);
    },
  );

  it.each([{ tune: 'cv', folds: 3 }, { tune: 'bic' }, { rho: 0.3, estimator: 'icfe' }])(
    'the group lasso selects with %j',
    async (options) => {
      expect((await discrepancy(CURVED, { dimension: 1, ...options })).selected).toEqual(['x1', 'x2']);
    },
  );

  it('falls back to BIC where a fold would hold too few of a class', async () => {
    const order = CURVED.y.toSorted((a, b) => b - a);
    const rare = { ...CURVED, y: CURVED.y.map((value) => (value >= order[6] ? 'a' : 'b')) };
    const model = await discrepancy(rare, { dimension: 1, tune: 'cv', frequencies: 100 });
    expect(notices(model)).toMatch(/BIC chooses/);
    expect(model.diagnostics.tuning.criterion).toBe('BIC');
  });

  it('never raises the penalised discrepancy', () => {
    const check = (seed, rho) => {
      const random = Random.seeded(seed, 'descent');
      const normal = (rows, cols) => Matrix.from1DArray(rows, cols, [...random.normals(rows * cols)]);
      const [k, v] = [normal(4, 6), normal(4, 6)].map((a) => a.mmul(a.transpose()));
      const objective = (b) =>
        b.mmul(v).mmul(b.transpose()).trace() / 2 -
        power(b.mmul(k).mmul(b.transpose()), 0.5).trace() +
        rho * sum(range(4).map((j) => Math.hypot(...b.getColumn(j))));
      const weight = { matrix: fromRows(v.to2DArray()), height: v.mmul(top(v)).norm() };
      let b = normal(2, 4);
      for (let step = 0; step < 5; step++) {
        const next = descend(fromRows(k.to2DArray()), weight, [rho, rho, rho, rho], fromRows(b.to2DArray()), {
          tolerance: 0,
          most: 1,
        });
        const moved = new Matrix(toRows(next.loadings));
        expect(objective(moved)).toBeLessThan(objective(b));
        b = moved;
      }
    };
    fc.assert(fc.property(fc.nat(), fc.double({ min: 0, max: 0.3, noNaN: true }), check), {
      seed: 1,
      numRuns: 10,
    });
  });
});

describe('more columns than rows', () => {
  const wide = draw(60, 70, (row, e) => row[4] + row[40] + 0.2 * e);

  it.each([{ sparsity: 6 }, { utility: 'dcor', sparsity: 6 }, { wide: 'sequential' }])(
    'finds the two columns with %j',
    async (options) => {
      expect(await run(wide, { frequencies: 30, ...options })).toMatchObject({
        dimension: 1,
        selected: ['x5', 'x41'],
      });
    },
  );

  it('is screened and sparse by default for the discrepancy, and finds nothing in noise', async () => {
    const model = await discrepancy(wide, { frequencies: 2000 });
    expect(model).toMatchObject({ dimension: 1, selected: ['x5', 'x41'] });
    expect(notices(model)).toMatch(/kept 14 of 70/);
    const noise = await run(draw(60, 70, (_, e) => e));
    expect(noise.dimension).toBe(0);
    expect(notices(noise)).toMatch(/each column alone found none/);
  });

  it('takes no shared extreme row for an effect', async () => {
    const { x, y } = draw(60, 70, (_, e) => e);
    [x[0][9], y[0]] = [15, 15];
    expect((await run({ x, y })).dimension).toBe(0);
  });

  it('needs no screen for the sparse discrepancy', async () => {
    const shifted = draw(30, 32, (_, e) => e);
    const x = shifted.x.map((row, i) => row.map((value, j) => value + (j < 3 ? 3 * shifted.y[i] : 0)));
    const options = { estimator: 'icfe', wide: 'none', dimension: 1, rho: 0.35, frequencies: 4000 };
    expect((await discrepancy({ ...shifted, x }, options)).selected).toEqual(['x1', 'x2', 'x3']);
  });

  it('has the U-centred distance covariance of a column with the others', () => {
    const { x } = draw(7, 3, () => 0);
    const centred = (distance) => {
      const d = new Matrix(x.map((a) => x.map((b) => distance(a, b))));
      const sums = d.sum('row');
      return range(49).map((k) => {
        const [i, j] = [k % 7, Math.floor(k / 7)];
        return i === j ? 0 : d.get(i, j) - (sums[i] + sums[j]) / 5 + d.sum() / 30;
      });
    };
    const [a, b] = [
      centred((p, q) => Math.abs(p[0] - q[0])),
      centred((p, q) => Math.hypot(p[1] - q[1], p[2] - q[2])),
    ];
    const inner = (p, q) => sum(p.map((value, k) => value * q[k])) / 28;
    const params = { columns: [0, 1, 2], total: 7, slicing: { cuts: [], slices: [0] } };
    const sums = columnDependence.compute(siteOf(x, range(7)), params);
    expectClose(sums.subarray(0, 3), [inner(a, b), inner(a, a), inner(b, b)], 1e-10);
  });
});

describe('notices and refusals', () => {
  it('merges a rare class', async () => {
    const y = CURVED.y.map((value, i) => (i < 2 ? 'rare' : value > 1 ? 'a' : 'b'));
    expect(notices(await run({ ...CURVED, y }, { frequencies: 10 }))).toMatch(
      /joined others, which leaves 2/,
    );
  });

  it.each([
    [{ fraction: 0.1 }, /estimator=euler/],
    [{ replicates: 20 }, /selector=permutation/],
    [{ dimension: 1, selector: 'cv' }, /nothing to pick/],
    [{ penalty: 'none', rho: 1 }, /penalty=none/],
    [{ wide: 'none', utility: 'dcor' }, /no column is ranked/],
    [{ wide: 'sequential', sparsity: 2 }, /wide=screen/],
    [{ sparsity: 9 }, /only 4 usable/],
    [{ penalty: 'adaptive-lasso', rho: 100 }, /smaller rho/],
    [{ method: 'fourier-discrepancy', wide: 'none', sparsity: 2 }, /wide=screen/],
    [{ method: 'fourier-discrepancy', rho: 2 }, /smaller rho/],
    [{ method: 'fourier-discrepancy', penalty: 'none', tune: 'cv' }, /penalty=none/],
    [{ method: 'fourier-discrepancy', rho: 0.1, tune: 'cv' }, /not tuned/],
    [{ method: 'fourier-discrepancy', tune: 'bic', folds: 3 }, /tune=cv/],
  ])('refuses %j', (options, message) =>
    expectRefusal(() => run(CURVED, { frequencies: 20, ...options }), 'bad-option', message),
  );

  it('refuses to whiten more columns than rows, and dcor for several responses', async () => {
    await expectRefusal(
      () =>
        run(
          draw(30, 32, (_, e) => e),
          { wide: 'none', whiten: true },
        ),
      'too-few-rows',
      /whiten=false/,
    );
    await expectRefusal(
      () =>
        run(
          draw(30, 2, ([a], e) => [a, e]),
          { utility: 'dcor' },
        ),
      'bad-option',
      /one response/,
    );
  });
});

describe('small classes and lone sites', () => {
  const withClass = (size, [rare, usual]) => draw(300, 6, (_, __, i) => (i < size ? rare : usual));

  it.each([[['rare', 'usual']], [[1, 0]]])('are not shuffled, with the labels %j', (labels) =>
    expectRefusal(
      () => run(withClass(6, labels), { selector: 'permutation' }),
      'too-few-rows',
      /each shuffle/,
    ),
  );

  it.each([{ selector: 'cv' }, { utility: 'dcor', wide: 'screen' }])(
    'do not pair rows at one site alone, with %j',
    (options) => {
      const { x, y } = draw(240, 4, ([a], e) => a + e);
      const sites = [[0, 20], [20, 40], [40]].map((ends) => ({ x: x.slice(...ends), y: y.slice(...ends) }));
      return expectRefusal(
        () => fit(sites, { method: 'fourier', minGroupRows: 21, ...options }),
        'too-few-rows',
        /Too few sites/,
      );
    },
  );
});
