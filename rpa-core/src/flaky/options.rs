use crate::Options;

/// The settings of a [`FlakySearch`](crate::FlakySearch).
#[derive(Clone, Copy, Debug, PartialEq)]
#[must_use]
pub struct FlakyOptions {
    pub(super) confidence: f64,
    pub(super) prefers_young: bool,
    pub(super) finds_fix: bool,
    pub(super) values: u32,
    pub(super) max_skips: u32,
    pub(super) max_runs: u32,
}

impl FlakyOptions {
    /// The default of [`confidence`](Self::confidence).
    pub const DEFAULT_CONFIDENCE: f64 = 0.95;
    /// The default of [`max_runs`](Self::max_runs).
    pub const DEFAULT_MAX_RUNS: u32 = 1800;

    /// The defaults.
    pub const fn new() -> Self {
        Self {
            confidence: Self::DEFAULT_CONFIDENCE,
            prefers_young: true,
            finds_fix: false,
            values: 0,
            max_skips: Options::DEFAULT_MAX_SKIPS,
            max_runs: Self::DEFAULT_MAX_RUNS,
        }
    }

    /// The least probability that a finding must have: at least 0.5, and below 1.
    pub const fn confidence(mut self, confidence: f64) -> Self {
        self.confidence = confidence;
        self
    }

    /// Suspects young commits more than old ones, which is the default, or all alike.
    pub const fn prefer_young(mut self, prefer: bool) -> Self {
        self.prefers_young = prefer;
        self
    }

    /// Looks for the commit from which the test fails less often. Record its passes and failures
    /// as they are. Name a commit that has the bug with
    /// [`add_good`](crate::FlakySearch::add_good), or else the oldest is taken to have it.
    pub const fn find_fix(mut self, finds_fix: bool) -> Self {
        self.finds_fix = finds_fix;
        self
    }

    /// Takes numbers in place of passes and failures, with room for `capacity` of them.
    /// Zero, the default, takes passes and failures, without limit.
    pub const fn measure(mut self, capacity: u32) -> Self {
        self.values = capacity;
        self
    }

    /// Tries no new commit once this many are skipped. Zero acts as one.
    pub const fn max_skips(mut self, max_skips: u32) -> Self {
        self.max_skips = max_skips;
        self
    }

    /// Gives up as [`Undecided`](crate::FlakyStatus::Undecided) after this many answers that bear
    /// on the tip, skips included.
    pub const fn max_runs(mut self, max_runs: u32) -> Self {
        self.max_runs = max_runs;
        self
    }
}

impl Default for FlakyOptions {
    fn default() -> Self {
        Self::new()
    }
}
