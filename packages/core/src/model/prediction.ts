/** For a numeric response, its expected value in each row; for classes, the likeliest and each one's chance. */
export type Prediction =
  | { type: 'number'; values: number[] }
  | { type: 'classes'; values: string[]; classes: string[]; probabilities: number[][] };
