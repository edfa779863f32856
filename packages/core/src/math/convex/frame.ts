import { addScaled, dense, scaleRows, tabulate, transpose, type Dense } from '../linalg/dense.js';
import { positiveEigen, symmetricEigenvalues, whitener } from '../linalg/eigen.js';
import { congruence, gram } from '../linalg/products.js';
import { absoluteMax, scale } from '../linalg/vector.js';
import { fantopeMaximum } from './fantope.js';
import type { Program } from './program.js';

/** The weights μ of the constraint Π = Y and ν of the constraint RΠR = H. */
export interface Penalties {
  mu: number;
  nu: number;
}

/**
 * Coordinates for a program. Π is measured in one unit a column, as D⁻¹ΠD⁻¹, and the Fantope in the eigenbasis
 * of DΣD, where the map from the one to the other only scales each entry.
 */
export class Frame {
  /** Takes Π, in its original units, to the Fantope's basis. */
  readonly root: Dense;
  /** Takes T, in its original units, to the Fantope's basis. */
  readonly whitening: Dense;
  /** D_j D_k. */
  readonly units: Float64Array;
  readonly #program: Program;
  readonly #basis: Dense;
  readonly #inverseBasis: Dense;
  readonly #kernel: Float64Array;
  readonly #gain: Float64Array;

  constructor(program: Program, units: Float64Array) {
    this.#program = program;
    this.units = gram(dense(units.length, 1, units)).data;
    const eigen = positiveEigen(this.timesUnits(program.covariance));
    const roots = eigen.values.map(Math.sqrt);
    const scaleColumns = ({ rows, cols, data }: Dense, power: number): Dense =>
      tabulate(rows, cols, (i, j) =>
        power > 0 ? data[i * cols + j] * units[j] : data[i * cols + j] / units[j],
      );
    this.whitening = scaleColumns(whitener(eigen), 1);
    this.root = scaleColumns(scaleRows(eigen.vectors, roots), -1);
    this.#basis = eigen.vectors;
    this.#inverseBasis = transpose(eigen.vectors);
    this.#kernel = congruence(eigen.vectors, this.timesUnits(program.kernel)).data;
    this.#gain = gram(dense(roots.length, 1, roots)).data;
  }

  /** factor × D a D. */
  timesUnits({ rows, cols, data }: Dense, factor = 1): Dense {
    const out = dense(rows, cols);
    for (let i = 0; i < data.length; i++) out.data[i] = factor * data[i] * this.units[i];
    return out;
  }

  /** factor × D⁻¹ a D⁻¹. */
  overUnits({ rows, cols, data }: Dense, factor = 1): Dense {
    const out = dense(rows, cols);
    for (let i = 0; i < data.length; i++) out.data[i] = (factor * data[i]) / this.units[i];
    return out;
  }

  /** Π − y and RΠR, in these coordinates, for the Π that minimises −tr(TΠ) + μ|Π − y|²/2 + ν|RΠR − h|²/2. */
  couple(y: Dense, h: Dense, { mu, nu }: Penalties): [Dense, Dense] {
    const change = congruence(this.#basis, y);
    const w = dense(h.rows, h.cols);
    for (let i = 0; i < w.data.length; i++) {
      const gain = this.#gain[i];
      const entry = (this.#kernel[i] + mu * change.data[i] + nu * gain * h.data[i]) / (mu + nu * gain * gain);
      change.data[i] = entry - change.data[i];
      w.data[i] = gain * entry;
    }
    return [congruence(this.#inverseBasis, change), w];
  }

  /** A valid Z from an estimate of ρZ. Outside Σ's range Π is free, so Z must vanish there. */
  subgradient(estimate: Dense): Dense {
    const singular = this.#basis.rows < this.#basis.cols;
    const z = singular ? congruence(transpose(this.root), congruence(this.whitening, estimate)) : estimate;
    return dense(z.rows, z.cols, scale(z.data.slice(), 1 / Math.max(this.#program.rho, absoluteMax(z.data))));
  }

  /** The lower bound on the optimum that a valid Z gives. */
  bound(subgradient: Dense): number {
    const { kernel, rho, dimension } = this.#program;
    const whitened = congruence(this.whitening, addScaled(kernel, -rho, subgradient));
    return -fantopeMaximum(symmetricEigenvalues(whitened), dimension);
  }
}
