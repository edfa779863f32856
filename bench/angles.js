import { Matrix, QR, SVD } from 'ml-matrix';

/** The largest principal angle between the spans of two lists of vectors, in degrees; 90 if their numbers differ. */
export function largestAngle(first, second) {
  if (first.length !== second.length) return 90;
  const [a, b] = [first, second].map((vectors) => new QR(new Matrix(vectors).transpose()).orthogonalMatrix);
  const cosine = Math.min(1, ...new SVD(a.transpose().mmul(b)).diagonal);
  return (Math.acos(cosine) * 180) / Math.PI;
}
