//! Arithmetic that `core` lacks, the same on every platform.

/// The logarithm to within 0.01, rising with `value`.
pub fn log2(value: f64) -> f64 {
    let bits = value.to_bits();
    let exponent = (bits >> 52) as f64 - 1023.0;
    let fraction = (bits & ((1 << 52) - 1)) as f64 / (1_u64 << 52) as f64;
    exponent + fraction + 0.346 * fraction * (1.0 - fraction)
}
