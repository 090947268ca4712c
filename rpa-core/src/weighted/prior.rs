//! How suspect each commit is before any test.

use crate::Strategy;
use crate::history::History;
use crate::memory::{Column, NONE};
use crate::split::Suspects;

/// A merge rarely breaks what both its parents pass.
const MERGE_FACTOR: f64 = 0.5;

/// Weighs the suspects, times the caller's `factors`. A node's age is the number of newer suspects.
pub fn assign(
    history: &History<'_>,
    suspects: Suspects<'_>,
    strategy: Strategy,
    factors: Column<'_>,
) {
    for (age, node) in suspects.list.iter().rev().enumerate() {
        let span = age as u64 + 1;
        let shape = if history.parents(node).len() > 1 { MERGE_FACTOR } else { 1.0 };
        let by_strategy = match strategy {
            Strategy::Weighted => shape / span as f64,
            Strategy::Latest => shape / (span as f64 * sqrt(span)),
            _ => 1.0,
        };
        let factor = if factors.get(node) == NONE { 1.0 } else { factors.float(node) };
        let product = (by_strategy * factor) as f32;
        suspects.weight.set(node, product.clamp(f32::MIN_POSITIVE, f32::MAX).to_bits());
    }
}

fn sqrt(value: u64) -> f64 {
    (value << 32).isqrt() as f64 / 65536.0
}
