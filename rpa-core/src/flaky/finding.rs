use core::fmt;

use crate::Commit;

/// What a [`FlakySearch`](crate::FlakySearch) yields.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum FlakyStep {
    /// Run the test once on this commit, and record the result.
    Query(Commit),
    /// The search is over, unless more is recorded.
    Found(FlakyFinding),
}

/// How a [`FlakySearch`](crate::FlakySearch) stands.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum FlakyStatus {
    /// [`FlakyFinding::likeliest`] is the culprit, with the confidence that was asked for.
    Found,
    /// The test fails as often, or the value is the same, on the oldest commits as at the tip.
    NoCulprit,
    /// The test never failed, in enough runs to show a bug that fails 3 in 100.
    NeverFailed,
    /// Skips leave several suspects that no test can tell apart.
    Ambiguous,
    /// Nothing is sure enough: so far, or within the limit on runs or values.
    Undecided,
}

impl fmt::Display for FlakyStatus {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Found => "found",
            Self::NoCulprit => "no-culprit",
            Self::NeverFailed => "never-failed",
            Self::Ambiguous => "ambiguous",
            Self::Undecided => "undecided",
        })
    }
}

/// What the answers say of one tip, and what that rests on.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct FlakyFinding {
    pub(super) tip: Commit,
    pub(super) status: FlakyStatus,
    pub(super) likeliest: Commit,
    pub(super) confidence: f64,
    pub(super) no_culprit: f64,
    pub(super) before: Sample,
    pub(super) after: Sample,
    pub(super) runs_left: u32,
}

impl FlakyFinding {
    /// The tip that this explains.
    pub fn tip(&self) -> Commit {
        self.tip
    }

    /// How the search stands.
    pub fn status(&self) -> FlakyStatus {
        self.status
    }

    /// The commit to blame, when the status is [`FlakyStatus::Found`].
    pub fn culprit(&self) -> Option<Commit> {
        (self.status == FlakyStatus::Found).then_some(self.likeliest)
    }

    /// The most probable suspect, however improbable. Of equals it is the newest.
    pub fn likeliest(&self) -> Commit {
        self.likeliest
    }

    /// The probability of what the status says: of the culprit, of there being none, or of the
    /// suspects that cannot be told apart. While undecided, it is that of the likeliest suspect.
    /// If the test never failed, it is the chance that a bug that fails 3 in 100 would have shown.
    pub fn confidence(&self) -> f64 {
        self.confidence
    }

    /// The probability that no suspect is to blame. With the suspects' own, it adds up to 1.
    pub fn no_culprit_probability(&self) -> f64 {
        self.no_culprit
    }

    /// The runs on the likeliest suspect and its descendants. If the status is `NoCulprit` or
    /// `NeverFailed`, those on the tip.
    pub fn after(&self) -> Sample {
        self.after
    }

    /// The runs on all other ancestors of the tip, and on good commits and their ancestors.
    pub fn before(&self) -> Sample {
        self.before
    }

    /// A rough estimate of the runs left. Zero once the search is over.
    pub fn runs_left(&self) -> u32 {
        self.runs_left
    }
}

/// The runs on one side of a commit. Skips are not runs.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Sample {
    pub(super) runs: u32,
    pub(super) failures: u32,
    pub(super) level_and_spread: Option<(f64, f64)>,
}

impl Sample {
    #[cfg(all(feature = "alloc", target_has_atomic = "ptr"))]
    pub(crate) fn of_ascending(values: impl Iterator<Item = f64> + Clone) -> Self {
        let runs = values.clone().count() as u32;
        Self { runs, failures: 0, level_and_spread: super::values::level_and_spread(values) }
    }

    /// How many runs there were.
    pub fn runs(&self) -> u32 {
        self.runs
    }

    /// How many of them failed. Zero in a search of numbers.
    pub fn failures(&self) -> u32 {
        self.failures
    }

    /// The median of the values, if there are any.
    pub fn level(&self) -> Option<f64> {
        self.level_and_spread.map(|(level, _)| level)
    }

    /// A standard deviation that ignores outliers: the values' interquartile range over 1.349.
    pub fn spread(&self) -> Option<f64> {
        self.level_and_spread.map(|(_, spread)| spread)
    }
}
