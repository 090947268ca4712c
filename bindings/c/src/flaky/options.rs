use rpa_core::FlakyOptions;

use crate::error::{RPA_ERROR_UNKNOWN_OPTION, Result};
use crate::options::{RPA_STRATEGY_EVEN, RPA_STRATEGY_WEIGHTED};
use crate::sized::Growable;

/// The settings of a flaky search. Zero is the default of every field but `size`.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct rpa_flaky_options {
    /// `sizeof(rpa_flaky_options)`.
    pub size: u32,
    /// `RPA_STRATEGY_WEIGHTED` or `RPA_STRATEGY_EVEN`.
    pub strategy: u32,
    /// The least probability that a finding must have: from 0.5, and below 1. The default is 0.95.
    pub confidence: f64,
    /// If not zero, the search takes numbers in place of verdicts, and has room for this many.
    pub values: u32,
    /// No new commit is tried once this many are skipped.
    pub max_skips: u32,
    /// The search ends undecided after this many results, skips included.
    pub max_runs: u32,
    /// Must be zero.
    pub reserved: u32,
}

// SAFETY: two `u32`s, an `f64`, then four `u32`s.
unsafe impl Growable for rpa_flaky_options {
    const FIRST_SIZE: usize = 32;
}

impl rpa_flaky_options {
    pub(crate) fn to_core(self) -> Result<FlakyOptions> {
        let prefers_young = match (self.strategy, self.reserved) {
            (RPA_STRATEGY_WEIGHTED, 0) => true,
            (RPA_STRATEGY_EVEN, 0) => false,
            _ => return Err(RPA_ERROR_UNKNOWN_OPTION),
        };
        let mut options = FlakyOptions::new().prefer_young(prefers_young).measure(self.values);
        if self.confidence != 0.0 {
            options = options.confidence(self.confidence);
        }
        if self.max_skips != 0 {
            options = options.max_skips(self.max_skips);
        }
        if self.max_runs != 0 {
            options = options.max_runs(self.max_runs);
        }
        Ok(options)
    }
}
