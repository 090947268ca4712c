use rpa_core::{Options, Propagation, Strategy};

use crate::error::{RPA_ERROR_UNKNOWN_OPTION, Result};
use crate::sized::Growable;

/// Suspects young commits more than old ones. The default.
pub const RPA_STRATEGY_WEIGHTED: u32 = 0;
/// Leans harder toward the tip.
pub const RPA_STRATEGY_LATEST: u32 = 1;
/// Suspects all commits alike.
pub const RPA_STRATEGY_EVEN: u32 = 2;
/// Steps back along one path in strides that double. May end on a merge, short of the culprit.
pub const RPA_STRATEGY_MULTIPLYING: u32 = 3;
/// Halves one path. May end on a merge, short of the culprit.
pub const RPA_STRATEGY_BINARY: u32 = 4;
/// Steps back along one path a commit at a time. May end on a merge, short of the culprit.
pub const RPA_STRATEGY_LINEAR: u32 = 5;

/// Checked for the weighted, latest and even strategies, and off for the others.
pub const RPA_PROPAGATION_DEFAULT: u32 = 0;
/// No tip takes over another's finding. Verdicts are still shared.
pub const RPA_PROPAGATION_OFF: u32 = 1;
/// A tip takes over a finding if up to two probes between them are bad.
pub const RPA_PROPAGATION_CHECKED: u32 = 2;
/// A tip takes over any finding that it descends from. May blame a bug since fixed.
pub const RPA_PROPAGATION_BLIND: u32 = 3;

/// The settings of a search. Zero is the default of every field but `size`.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct rpa_options {
    /// `sizeof(rpa_options)`.
    pub size: u32,
    /// One of `RPA_STRATEGY_*`.
    pub strategy: u32,
    /// One of `RPA_PROPAGATION_*`.
    pub propagation: u32,
    /// A tip is given up as ambiguous once this many of its queries were skipped.
    pub max_skips: u32,
    /// If not zero, a tip or a marked commit is asked about before a finding rests on it.
    pub confirm_marks: u32,
}

// SAFETY: all fields are `u32`.
unsafe impl Growable for rpa_options {
    const FIRST_SIZE: usize = 20;
}

impl rpa_options {
    pub(crate) fn to_core(self) -> Result<Options> {
        let strategy = match self.strategy {
            RPA_STRATEGY_WEIGHTED => Strategy::Weighted,
            RPA_STRATEGY_LATEST => Strategy::Latest,
            RPA_STRATEGY_EVEN => Strategy::Even,
            RPA_STRATEGY_MULTIPLYING => Strategy::Multiplying,
            RPA_STRATEGY_BINARY => Strategy::Binary,
            RPA_STRATEGY_LINEAR => Strategy::Linear,
            _ => return Err(RPA_ERROR_UNKNOWN_OPTION),
        };
        let mut options = Options::new().strategy(strategy).confirm_marks(self.confirm_marks != 0);
        if self.max_skips != 0 {
            options = options.max_skips(self.max_skips);
        }
        match self.propagation {
            RPA_PROPAGATION_DEFAULT => Ok(options),
            RPA_PROPAGATION_OFF => Ok(options.propagation(Propagation::Off)),
            RPA_PROPAGATION_CHECKED => Ok(options.propagation(Propagation::Checked)),
            RPA_PROPAGATION_BLIND => Ok(options.propagation(Propagation::Blind)),
            _ => Err(RPA_ERROR_UNKNOWN_OPTION),
        }
    }
}
