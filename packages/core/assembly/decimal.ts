// The caller fills these tables.
/** 10^q as a double, for q up to 22. */
const EXACT_POWERS: usize = 64;
/** 10^q as an integer, for q up to 8. */
export const WHOLE_POWERS: usize = 256;
/** The leading 64 bits of 10^q, rounded down, for q from −REACH to REACH. */
const LEADING_BITS: usize = 512;
const REACH: i32 = 64;

/** The upper half of a 128-bit product. */
// @inline
function highProduct(a: u64, b: u64): u64 {
  const aLow = u64(u32(a));
  const bLow = u64(u32(b));
  const middle = (a >> 32) * bLow + ((aLow * bLow) >> 32);
  return (a >> 32) * (b >> 32) + (middle >> 32) + ((aLow * (b >> 32) + u64(u32(middle))) >> 32);
}

/**
 * The double nearest to digits × 10^exponent, or NaN where that cannot be told quickly. Short numbers take one exact
 * operation (Clinger 1990), and others one wide product (Lemire 2021).
 */
// @inline
export function nearestDouble(digits: u64, exponent: i32, short: bool): f64 {
  if (!short && digits != 0 && abs(exponent) <= REACH) {
    const zeros = clz(digits);
    const scaled = digits << zeros;
    const power = load<u64>(LEADING_BITS + 8 * usize(exponent + REACH));
    const high = highProduct(scaled, power);
    const low = scaled * power;
    const top = high >> 63;
    const bits = high >> (top + 9);
    // The bits that the table lacks could carry into the result, or it could be a tie.
    const doubtful = (high & 511) == 511 ? low + scaled < scaled : (high & 511) == 0 && low == 0;
    if (!doubtful) {
      const binary = u64(((217706 * exponent) >> 16) + 1085) + top - zeros;
      // The hidden bit adds one to the exponent, and a rounding that overflows adds another.
      return reinterpret<f64>((binary << 52) + ((bits + 1) >> 1));
    }
  }
  if (digits >> 53 != 0 || abs(exponent) > 22) return NaN;
  const power = load<f64>(EXACT_POWERS + 8 * usize(abs(exponent)));
  return exponent < 0 ? f64(i64(digits)) / power : f64(i64(digits)) * power;
}
