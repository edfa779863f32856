import fc from 'fast-check';
import {
  CholeskyDecomposition,
  EigenvalueDecomposition,
  Matrix,
  QrDecomposition,
  SingularValueDecomposition,
  inverse,
  solve,
} from 'ml-matrix';
import { describe, expect, it } from 'vitest';
import {
  cholesky,
  choleskySolve,
  logDeterminant,
  rankFactor,
  tryCholesky,
} from '../src/math/linalg/cholesky.js';
import {
  dense,
  fromRows,
  identity,
  packTriangle,
  toRows,
  transpose,
  unpackTriangle,
} from '../src/math/linalg/dense.js';
import {
  generalizedEigen,
  positiveEigen,
  spectralMap,
  symmetricEigen,
  symmetricEigenvalues,
} from '../src/math/linalg/eigen.js';
import { congruence, crossProduct, gram, multiply } from '../src/math/linalg/products.js';
import { gramFactor, lq } from '../src/math/linalg/qr.js';
import { subspaceDistance } from '../src/math/linalg/subspace.js';
import { svd } from '../src/math/linalg/svd.js';
import { shiftedForm, toTridiagonalBasis, tridiagonalize } from '../src/math/linalg/tridiagonal.js';
import { Random } from '../src/base/random.js';
import { expectClose } from '../../../test/support/expect.js';

const ml = (a) => new Matrix(toRows(a));
const normal = (rows, cols, seed) =>
  dense(rows, cols, Random.seeded(seed, `${rows}x${cols}`).normals(rows * cols));
const definite = (size, seed) => gram(normal(size, size + 5, seed));
const symmetric = (size, seed) => unpackTriangle(packTriangle(normal(size, size, seed)), size);
const descending = (values) => [...values].sort((a, b) => b - a);
const size = fc.integer({ min: 1, max: 19 });
const forAll = (check) => fc.assert(fc.property(size, size, fc.nat(), check));

describe('products', () => {
  it('equal those of ml-matrix at every tile remainder', () => {
    forAll((m, n, seed) => {
      const [a, b, s] = [normal(m, 7, seed), normal(n, 7, seed + 1), symmetric(7, seed)];
      expectClose(crossProduct(a, b).data, ml(a).mmul(ml(b).transpose()).to1DArray(), 1e-12);
      expectClose(gram(a).data, ml(a).mmul(ml(a).transpose()).to1DArray(), 1e-12);
      expectClose(
        multiply(a, normal(7, n, seed)).data,
        ml(a)
          .mmul(ml(normal(7, n, seed)))
          .to1DArray(),
        1e-12,
      );
      expectClose(congruence(a, s).data, ml(a).mmul(ml(s)).mmul(ml(a).transpose()).to1DArray(), 1e-11);
    });
  });
});

describe('Cholesky', () => {
  it('gives the factor, solution and determinant of ml-matrix', () => {
    forAll((n, _, seed) => {
      const a = definite(n, seed);
      const b = normal(1, n, seed).data;
      const l = cholesky(a);
      expectClose(l.data, new CholeskyDecomposition(ml(a)).lowerTriangularMatrix.to1DArray(), 1e-10);
      expectClose(choleskySolve(l, b), solve(ml(a), Matrix.columnVector([...b])).to1DArray(), 1e-9);
      const logs = new EigenvalueDecomposition(ml(a)).realEigenvalues.map(Math.log);
      expect(logDeterminant(l)).toBeCloseTo(Matrix.rowVector(logs).sum(), 8);
    });
  });

  it('refuses an indefinite matrix', () => {
    expect(tryCholesky(dense(2, 2, Float64Array.of(1, 2, 2, 1)))).toBeUndefined();
  });

  it('reveals the rank when pivoted', () => {
    forAll((n, rank, seed) => {
      const a = gram(normal(n, rank, seed));
      const factor = rankFactor(a, 1e-11);
      expect(factor.rows).toBe(Math.min(n, rank));
      expectClose(ml(factor).transpose().mmul(ml(factor)).to1DArray(), a.data, 1e-9);
    });
  });
});

describe('QR', () => {
  it('has the triangle of ml-matrix up to signs, and rebuilds the matrix', () => {
    forAll((extra, n, seed) => {
      const a = normal(n + extra - 1, n, seed);
      const { basis, lower } = lq(transpose(a));
      const [q, r] = [basis, lower].map(transpose);
      const expected = new QrDecomposition(ml(a)).upperTriangularMatrix.to1DArray();
      expectClose(r.data.map(Math.abs), expected.map(Math.abs), 1e-10);
      expectClose(multiply(q, r).data, a.data, 1e-12);
      expectClose(ml(q).transpose().mmul(ml(q)).to1DArray(), identity(n).data, 1e-13);
    });
  });

  it('keeps the Gram matrix of any shape', () => {
    forAll((m, n, seed) =>
      expectClose(gram(gramFactor(normal(m, n, seed))).data, gram(normal(m, n, seed)).data, 1e-11),
    );
  });
});

describe('SVD', () => {
  it('has the singular values of ml-matrix and rebuilds the matrix, at any rank', () => {
    forAll((m, n, seed) => {
      const a = multiply(normal(m, 1 + (seed % 20), seed), normal(1 + (seed % 20), n, seed + 1));
      const { values, left, right } = svd(a);
      const expected = new SingularValueDecomposition(ml(a), { autoTranspose: true }).diagonal;
      expectClose(values, expected.slice(0, Math.min(m, n)), 1e-10);
      const rebuilt = ml(left)
        .transpose()
        .mmul(Matrix.diag([...values]))
        .mmul(ml(right));
      expectClose(rebuilt.to1DArray(), a.data, 1e-11);
    });
  });
});

describe('symmetric eigenproblem', () => {
  it('has the eigenvalues of ml-matrix and orthonormal vectors that rebuild the matrix', () => {
    forAll((n, _, seed) => {
      const a = symmetric(n, seed);
      const eigen = symmetricEigen(a);
      const expected = descending(new EigenvalueDecomposition(ml(a)).realEigenvalues);
      expectClose(eigen.values, expected, 1e-12);
      expectClose(symmetricEigenvalues(a), expected, 1e-12);
      expectClose(gram(eigen.vectors).data, identity(n).data, 1e-13);
      expectClose(spectralMap(eigen, (value) => value).data, a.data, 1e-12);
    });
  });

  it.each([0, 1e-100, 1, 1e100])('handles repeated eigenvalues at scale %d', (unit) => {
    const { values } = symmetricEigen(dense(30, 30, new Float64Array(900).fill(unit)));
    expectClose(values, [30 * unit, ...Array(29).fill(0)], 1e-12 * unit);
  });

  it('keeps only the positive pairs of a singular matrix', () => {
    forAll((n, rank, seed) => {
      const a = gram(normal(n, rank, seed));
      const eigen = positiveEigen(a);
      expect(eigen.values).toHaveLength(Math.min(n, rank));
      expectClose(spectralMap(eigen, (value) => value).data, a.data, 1e-9);
    });
  });

  it('solves the generalised problem as ml-matrix solves the inverse times the matrix', () => {
    forAll((n, _, seed) => {
      const [a, b] = [symmetric(n, seed), definite(n, seed)];
      const { values, vectors } = generalizedEigen(a, b);
      expectClose(
        values,
        descending(new EigenvalueDecomposition(inverse(ml(b)).mmul(ml(a))).realEigenvalues),
        1e-9,
      );
      expectClose(congruence(vectors, b).data, identity(n).data, 1e-10);
      expectClose(congruence(vectors, a).data, Matrix.diag([...values]).to1DArray(), 1e-10);
    });
  });

  it('gives shifted determinants and forms from the tridiagonal reduction', () => {
    forAll((n, rank, seed) => {
      const [a, x] = [gram(normal(n, rank, seed)), normal(1, n, seed).data];
      const reduced = tridiagonalize(a);
      const found = shiftedForm(reduced, 0.3, toTridiagonalBasis(reduced, x));
      const shifted = ml(a).add(Matrix.eye(n, n, 0.3));
      const column = Matrix.columnVector([...x]);
      const logs = new EigenvalueDecomposition(shifted).realEigenvalues.map((value) => Math.log(value / 0.3));
      expect(found.form).toBeCloseTo(column.dot(solve(shifted, column)), 8);
      expect(found.logDeterminant).toBeCloseTo(Matrix.rowVector(logs).sum(), 8);
    });
  });
});

describe('every decomposition', () => {
  it.each([cholesky, lq, svd, symmetricEigen, positiveEigen])(
    'refuses a NaN and an infinity: %o',
    (routine) => {
      for (const bad of [NaN, Infinity]) {
        expect(() => routine(dense(2, 2, Float64Array.of(1, bad, bad, 1)))).toThrow(/NaN or an infinity/);
      }
    },
  );
});

describe('subspace distance', () => {
  it('is √2 times the sine of the angle between two lines, and counts a missing dimension as one', () => {
    const line = (angle) => fromRows([[Math.cos(angle), Math.sin(angle), 0]]);
    expect(subspaceDistance(line(0), line(0.3))).toBeCloseTo(Math.SQRT2 * Math.sin(0.3), 14);
    expect(subspaceDistance(line(0), line(1e-9)) / 1e-9).toBeCloseTo(Math.SQRT2, 6);
    expect(subspaceDistance(line(0), dense(0, 3))).toBeCloseTo(1, 14);
  });
});
