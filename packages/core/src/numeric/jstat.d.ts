declare module 'jstat' {
  const jStat: {
    normal: { inv(probability: number, mean: number, stdDev: number): number };
    chisquare: { cdf(value: number, df: number): number; inv(probability: number, df: number): number };
  };
  export default jStat;
}
