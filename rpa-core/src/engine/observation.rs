//! What the engine asks to have run, and what the host tells it of a run.

use alloc::vec::Vec;

use super::Failure;
use crate::Verdict;

/// One run of the test: a commit, and the edits to lay over it.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Trial<Id> {
    /// The commit to check out.
    pub commit: Id,
    /// In the order in which they apply.
    pub edits: Vec<Edit>,
    /// The build must start afresh, and reuse nothing from an earlier trial.
    pub is_fresh: bool,
}

/// A change to a commit's files. The host knows what each number stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Edit {
    /// Applies a patch, or lays files over the commit.
    Apply(usize),
}

/// What a run showed. `true` converts to a pass, and `false` to a failure with no details.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Observation {
    /// The test passed.
    Pass,
    /// The test failed.
    Fail(Failure),
    /// The commit cannot be tested.
    Skip,
    /// The commit cannot be tested because its build failed.
    BuildFailed,
    /// The test measured this.
    Value(f64),
}

/// Whose word an observation is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Source {
    /// The test command ran.
    Command,
    /// A person tested the commit.
    Person,
    /// It was known without a test, as from CI. It steers a command, which confirms what matters.
    Imported,
    /// A saved log says how the command fails on a tip. It stands in for the tip's first test.
    Log,
}

/// What the host knows of the build that a run used.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Build {
    /// Nothing of note.
    #[default]
    Usual,
    /// It may have kept what was built for the trial before it.
    MayBeStale,
    /// It started afresh, as [`Trial::is_fresh`] asks.
    Fresh,
}

/// An observation of one commit, as [`Engine::record`](super::Engine::record) takes it.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Record<Id> {
    /// The commit that was tested, with the edits of the settings and no others.
    pub commit: Id,
    /// What was seen.
    pub observation: Observation,
    /// Who says so.
    pub source: Source,
    /// What is known of the build.
    pub build: Build,
}

impl<Id> Trial<Id> {
    /// A trial with the usual build.
    pub fn new(commit: Id, edits: Vec<Edit>) -> Self {
        Self { commit, edits, is_fresh: false }
    }
}

impl<Id> Record<Id> {
    /// A record with nothing known of the build.
    pub fn new(commit: Id, observation: impl Into<Observation>, source: Source) -> Self {
        Self { commit, observation: observation.into(), source, build: Build::Usual }
    }
}

impl From<Verdict> for Observation {
    fn from(verdict: Verdict) -> Self {
        match verdict {
            Verdict::Good => Self::Pass,
            Verdict::Bad => Self::Fail(Failure::default()),
            Verdict::Skip => Self::Skip,
        }
    }
}

impl From<bool> for Observation {
    fn from(passes: bool) -> Self {
        Verdict::from(passes).into()
    }
}
