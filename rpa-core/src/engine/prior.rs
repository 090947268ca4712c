//! How suspect each commit is before any test.

use super::memory::{Column, Memory};
use crate::Strategy;

/// A merge rarely breaks what both its parents pass.
const MERGE_FACTOR: f64 = 0.5;

/// Each suspect's weight, as `f32` bits.
pub fn column<'a>(memory: &Memory<'a>) -> Column<'a> {
    let [prior, ..] = memory.family;
    prior
}

pub fn weight(prior: Column<'_>, node: u32) -> f64 {
    f64::from(f32::from_bits(prior.get(node)))
}

/// Weighs the first `count` nodes of `Memory::line`. A node's age is the number of newer suspects.
pub fn assign(memory: &Memory<'_>, strategy: Strategy, count: u32) {
    let prior = column(memory);
    for (age, node) in memory.line.values(0..count).rev().enumerate() {
        let span = age as u64 + 1;
        let shape = if memory.parents.of(node).len() > 1 { MERGE_FACTOR } else { 1.0 };
        let by_strategy = match strategy {
            Strategy::Weighted => shape / span as f64,
            Strategy::Latest => shape / (span as f64 * sqrt(span)),
            _ => 1.0,
        };
        let product = (by_strategy * weight(memory.weight, node)) as f32;
        prior.set(node, product.clamp(f32::MIN_POSITIVE, f32::MAX).to_bits());
    }
}

fn sqrt(value: u64) -> f64 {
    (value << 32).isqrt() as f64 / 65536.0
}

/// The logarithm to within 0.01, rising with `value`. `core` has none for floats.
pub fn log2(value: f64) -> f64 {
    let bits = value.to_bits();
    let exponent = (bits >> 52) as f64 - 1023.0;
    let fraction = (bits & ((1 << 52) - 1)) as f64 / (1_u64 << 52) as f64;
    exponent + fraction + 0.346 * fraction * (1.0 - fraction)
}
