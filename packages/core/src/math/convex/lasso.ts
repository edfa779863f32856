import { row, type Dense } from '../linalg/dense.js';
import { axpy } from '../linalg/vector.js';
import { clip } from './program.js';

/**
 * The s with |s − m| ≤ ρ in every entry that minimises s'G⁻¹s, for a positive definite G.
 *
 * It is Gx for the x that solves the lasso min x'Gx/2 − m'x + ρ|x|₁. An active-set method finds that x, because
 * G is close to singular and first-order methods would stall. If rounding or the cap on steps ends it early,
 * the result is still in the box.
 */
export function shortestInBox(g: Dense, m: Float64Array, rho: number): Float64Array {
  const n = m.length;
  const x = new Float64Array(n);
  const s = new Float64Array(n);
  const sign = new Float64Array(n);
  const target = new Float64Array(n);
  const active: number[] = [];
  // The Cholesky factor of G on the active entries. Its first `factored` rows are up to date.
  const l = new Float64Array(n * n);
  let factored = 0;

  const factor = (): boolean => {
    for (; factored < active.length; factored++) {
      const i = factored;
      for (let j = 0; j <= i; j++) {
        let rest = g.data[active[i] * n + active[j]];
        for (let k = 0; k < j; k++) rest -= l[i * n + k] * l[j * n + k];
        if (j === i && !(rest > 0)) return false;
        l[i * n + j] = j < i ? rest / l[j * n + j] : Math.sqrt(rest);
      }
    }
    return true;
  };

  const solve = (): void => {
    for (let i = 0; i < active.length; i++) {
      let rest = m[active[i]] - rho * sign[active[i]];
      for (let k = 0; k < i; k++) rest -= l[i * n + k] * target[k];
      target[i] = rest / l[i * n + i];
    }
    for (let i = active.length - 1; i >= 0; i--) {
      const value = (target[i] /= l[i * n + i]);
      for (let k = 0; k < i; k++) target[k] -= l[i * n + k] * value;
    }
  };

  let blocked = false;
  for (let steps = 0; steps < 10 * n; steps++) {
    if (!blocked) {
      let entering = -1;
      let worst = rho * (1 + 1e-10);
      for (let j = 0; j < n; j++) {
        if (sign[j] !== 0 || Math.abs(m[j] - s[j]) <= worst) continue;
        entering = j;
        worst = Math.abs(m[j] - s[j]);
      }
      if (entering < 0) break;
      sign[entering] = Math.sign(m[entering] - s[entering]);
      active.push(entering);
    }
    if (!factor()) break;
    solve();
    // Move towards the minimum for these signs, as far as the first entry that would change its sign.
    let length = 1;
    let leaving = -1;
    for (let i = 0; i < active.length; i++) {
      const j = active[i];
      if (target[i] * sign[j] >= 0 || x[j] / (x[j] - target[i]) >= length) continue;
      length = x[j] / (x[j] - target[i]);
      leaving = i;
    }
    for (let i = 0; i < active.length; i++) x[active[i]] += length * (target[i] - x[active[i]]);
    blocked = leaving >= 0;
    if (blocked) {
      const [j] = active.splice(leaving, 1);
      x[j] = sign[j] = 0;
      factored = leaving;
    } else {
      s.fill(0);
      for (const j of active) axpy(s, x[j], row(g, j));
    }
  }
  return s.map((value, j) => m[j] + clip(value - m[j], rho));
}
