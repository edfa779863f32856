// AssemblyScript. Every address is in bytes, in a memory that the caller lays out and that holds nothing else.
export { scanRows } from './delimited';
export { buildBasis, rotateChains, tridiagonalize } from './eigen';
export { addPanelProduct, combineRows, packPanel, solveLower } from './products';
