import type { Dense } from '../linalg/dense.js';

/** What one kind of feature map provides, besides its schema. */
export interface MapKind<Map> {
  /** Whether it takes this many inputs. */
  takes(map: Map, inputs: number): boolean;
  /** How many features it gives. */
  size(map: Map): number;
  /** Features by rows, from standardised inputs by rows. */
  evaluate(map: Map, inputs: Dense): Dense;
  /** As in "a function of 6 columns, through ...". */
  describe(map: Map): string;
}
