use rpa_core::{FlakyFinding, FlakyStatus, FlakyStep};

use crate::error::{RPA_ERROR_INTERNAL, Result};
use crate::graph::{RPA_NO_COMMIT, rpa_commit};
use crate::sized::Growable;
use crate::step::{RPA_STATUS_AMBIGUOUS, RPA_STATUS_FOUND};

/// The test fails as often, or the value is the same, on the oldest commits as at the tip.
pub const RPA_STATUS_NO_CULPRIT: u32 = 4;
/// The test never failed, in enough runs to show a rare bug.
pub const RPA_STATUS_NEVER_FAILED: u32 = 5;
/// Nothing is sure enough: so far, or within the limit on runs or values.
pub const RPA_STATUS_UNDECIDED: u32 = 6;

/// What a flaky search wants next, and what the results say so far.
///
/// "After" is `likeliest` and its descendants, or the tip alone if there is no culprit or the test
/// never failed. "Before" is the other commits that bear on the tip. Skips are not runs.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct rpa_flaky_step {
    /// `sizeof(rpa_flaky_step)`, set by the caller.
    pub size: u32,
    /// The commit to test once, or `RPA_NO_COMMIT` if the search is over.
    pub query: rpa_commit,
    /// `RPA_STATUS_FOUND`, `_NO_CULPRIT`, `_NEVER_FAILED`, `_AMBIGUOUS` or `_UNDECIDED`.
    pub status: u32,
    /// The commit to blame if the status is `RPA_STATUS_FOUND`, else `RPA_NO_COMMIT`.
    pub culprit: rpa_commit,
    /// The most probable suspect, however improbable.
    pub likeliest: rpa_commit,
    /// A rough estimate of the runs left.
    pub runs_left: u32,
    /// The probability of what the status says. While undecided, that of `likeliest`.
    pub confidence: f64,
    /// The probability that no suspect is to blame.
    pub no_culprit_probability: f64,
    /// How many runs there were before.
    pub runs_before: u32,
    /// How many of those failed.
    pub failures_before: u32,
    /// How many runs there were after.
    pub runs_after: u32,
    /// How many of those failed.
    pub failures_after: u32,
    /// The median of the values before, or NaN if there are none.
    pub level_before: f64,
    /// Their standard deviation, ignoring outliers, or NaN.
    pub spread_before: f64,
    /// The median of the values after, or NaN if there are none.
    pub level_after: f64,
    /// Their standard deviation, ignoring outliers, or NaN.
    pub spread_after: f64,
}

// SAFETY: the fields are `f64`s, and `u32`s in pairs.
unsafe impl Growable for rpa_flaky_step {
    const FIRST_SIZE: usize = 88;
}

impl rpa_flaky_step {
    pub(crate) fn new(step: FlakyStep, finding: FlakyFinding) -> Result<Self> {
        let (before, after) = (finding.before(), finding.after());
        Ok(Self {
            size: size_of::<Self>() as u32,
            query: match step {
                FlakyStep::Query(commit) => commit,
                FlakyStep::Found(_) => RPA_NO_COMMIT,
            },
            status: match finding.status() {
                FlakyStatus::Found => RPA_STATUS_FOUND,
                FlakyStatus::NoCulprit => RPA_STATUS_NO_CULPRIT,
                FlakyStatus::NeverFailed => RPA_STATUS_NEVER_FAILED,
                FlakyStatus::Ambiguous => RPA_STATUS_AMBIGUOUS,
                FlakyStatus::Undecided => RPA_STATUS_UNDECIDED,
                _ => return Err(RPA_ERROR_INTERNAL),
            },
            culprit: finding.culprit().unwrap_or(RPA_NO_COMMIT),
            likeliest: finding.likeliest(),
            runs_left: finding.runs_left(),
            confidence: finding.confidence(),
            no_culprit_probability: finding.no_culprit_probability(),
            runs_before: before.runs(),
            failures_before: before.failures(),
            runs_after: after.runs(),
            failures_after: after.failures(),
            level_before: before.level().unwrap_or(f64::NAN),
            spread_before: before.spread().unwrap_or(f64::NAN),
            level_after: after.level().unwrap_or(f64::NAN),
            spread_after: after.spread().unwrap_or(f64::NAN),
        })
    }
}
