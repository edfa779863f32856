import fc from 'fast-check';
import nacl from 'tweetnacl';
import { describe, expect, it } from 'vitest';
import { expectClose } from '../../../test/support/expect.js';
import { cholesky, plainSolveLower, rankFactor, solveLower } from '../src/math/linalg/cholesky.js';
import {
  addToDiagonal,
  dense,
  identity,
  rowRange,
  scaleRows,
  tabulate,
  transpose,
} from '../src/math/linalg/dense.js';
import { eigenOf, symmetricEigen, topEigen } from '../src/math/linalg/eigen.js';
import { inverseIteration } from '../src/math/linalg/inverse-iteration.js';
import { crossProduct, gram, multiply, plainProduct } from '../src/math/linalg/products.js';
import { plainReduction, tridiagonalize } from '../src/math/linalg/tridiagonal.js';
import { Random } from '../src/base/random.js';
import { agreementsOf } from '../src/protocol/agreement.js';
import { keystream, webKeystream } from '../src/protocol/keystream.js';
import { scratchMachine } from '../src/math/simd/machine.js';
import { simdCombination, simdProduct } from '../src/math/simd/products.js';

const random = Random.seeded(1, 'simd');
const normal = (rows, cols) => dense(rows, cols, random.normals(rows * cols));
const size = (max) => fc.integer({ min: 1, max });
const check = (numRuns, ...args) => fc.assert(fc.property(...args), { seed: 1, numRuns });

/** What an earlier kernel left must not matter. */
function spoilt() {
  const machine = scratchMachine();
  machine.numbers.fill(NaN);
  return machine;
}

describe('the WebAssembly kernels', () => {
  it('give the plain products, at every edge of a tile and a panel', () => {
    const agree = (m, p, n) => {
      const [a, b] = [normal(m, n), normal(p, n)];
      const expected = plainProduct(a, b, false).data;
      expectClose(simdProduct(spoilt(), a, b, false).data, expected, 1e-12);
      expectClose(simdCombination(spoilt(), a, transpose(b)).data, expected, 1e-12);
      expectClose(gram(a).data, plainProduct(a, a, false).data, 1e-11);
    };
    check(60, size(14), size(14), size(600), agree);
    agree(515, 101, 9);
    agree(3, 1030, 257);
  });

  it("round a row's product alike wherever the row lies, as private statistics need", () => {
    const [a, b] = [normal(5, 301), normal(11, 301)];
    const all = simdProduct(spoilt(), b, a, false);
    for (let i = 0; i < b.rows; i++)
      expect(simdProduct(spoilt(), rowRange(b, i, i + 1), a, false).data).toEqual(
        rowRange(all, i, i + 1).data,
      );
  });

  it('give the plain triangular solutions, and factors of any rank', () => {
    check(25, size(70), size(70), (n, p) => {
      const [l, b] = [cholesky(addToDiagonal(gram(normal(n, n)), n)), normal(n, p)];
      spoilt();
      expectClose(solveLower(l, b).data, plainSolveLower(l, b).data, 1e-12);
      const [a, rank] = [gram(b), Math.min(n, p)];
      spoilt();
      const factor = rankFactor(a, 1e-11);
      expect(factor.rows).toBe(rank);
      expectClose(gram(transpose(factor)).data, a.data, 1e-9);
    });
  });

  const KINDS = {
    full: (n) => gram(normal(n, n)),
    'of low rank': (n) => gram(normal(n, 3)),
    zero: (n) => dense(n, n),
    diagonal: (n) => tabulate(n, n, (i, j) => (i === j ? (i % 3) - 1 : 0)),
    'with one value repeated': (n) => tabulate(n, n, (i, j) => (i === j ? 1 : 0.5)),
    "with Wilkinson's close pairs": (n) =>
      tabulate(n, n, (i, j) => (i === j ? Math.abs(i - (n - 1) / 2) : Number(Math.abs(i - j) === 1))),
  };

  it.each(Object.keys(KINDS))(
    'give the plain eigenvalues and true eigenvectors, all or the top few, of a matrix %s',
    (kind) => {
      for (const n of [12, 17, 41, 64, 121]) {
        const a = KINDS[kind](n);
        const expected = eigenOf(plainReduction(a)).values;
        const tolerance = 1e-12 * (1 + Math.abs(expected[0]));
        spoilt();
        for (const { values, vectors } of [symmetricEigen(a), topEigen(a, () => Math.floor(n / 10))]) {
          expectClose(values, expected, tolerance);
          expectClose(crossProduct(vectors, a).data, scaleRows(vectors, values).data, tolerance);
          expectClose(gram(vectors).data, identity(vectors.rows).data, 1e-12);
        }
      }
    },
  );

  it('find the top vectors of an ordinary matrix without the whole solver', () => {
    const a = KINDS.full(60);
    const { values, vectors } = symmetricEigen(a);
    const found = inverseIteration(tridiagonalize(a), values.subarray(0, 4), values[0]);
    expectClose(
      multiply(found, transpose(rowRange(vectors, 0, 4))).data.map(Math.abs),
      identity(4).data,
      1e-10,
    );
  });
});

describe("the platform's cryptography", () => {
  it("agrees on tweetnacl's keys", async () => {
    const [own, other] = [nacl.box.keyPair(), nacl.box.keyPair()];
    const key = other.publicKey;
    expect(await agreementsOf(own.secretKey)(key)).toEqual(nacl.box.before(key, own.secretKey));
  });

  it('gives Node and a browser the same masks', async () => {
    const [key, counter] = [nacl.randomBytes(32), nacl.randomBytes(16).fill(0, 12)];
    const [direct, web] = await Promise.all(
      [keystream, webKeystream].map(async (make) => {
        const bytes = Buffer.alloc(150_004);
        await (
          await make(key)
        )(counter, bytes.length, (part, at) => bytes.set(part, at));
        return bytes.toString('hex');
      }),
    );
    expect(direct).toBe(web);
    expect(direct).not.toContain('0'.repeat(16));
  });
});
