import { solveDense } from './admm.js';
import type { Program, Solution, SolverOptions } from './program.js';

export interface WorkingSetOptions extends SolverOptions {
  maxColumns?: number;
}

export function solveWorkingSet(program: Program, options: WorkingSetOptions = {}): Solution {
  return solveDense(program, options);
}
